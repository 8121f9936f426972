"""Reliability growth from build to build."""
