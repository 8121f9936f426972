"""Writes every step and failure of some evidence as tables."""
