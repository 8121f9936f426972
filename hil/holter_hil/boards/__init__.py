"""Boards: virtual ones, and copying firmware to real ones."""
