"""Reliability figures for embedded devices."""
