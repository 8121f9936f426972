"""Chooses uses from a usage model. It knows no device."""
