"""Copies the agent and firmware to a board."""
