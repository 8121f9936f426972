"""Reads recordings, tables and folders of them, and merges them into one body of evidence."""
