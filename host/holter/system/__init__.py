"""Readers of systems: tables of rates, and TOML block diagrams."""
