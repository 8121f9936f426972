"""Readers of what the tests reached: classes of input, and code."""
