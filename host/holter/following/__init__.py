"""Follows a device: a recording's entries in, evidence out, live or later. No I/O."""
