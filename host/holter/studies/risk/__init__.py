"""Which parts of an architecture carry its risk."""
