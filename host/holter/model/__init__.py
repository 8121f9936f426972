"""The usage model: its readers, checks and statistics."""
