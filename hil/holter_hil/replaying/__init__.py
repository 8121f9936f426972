"""Plays one recorded use again, and shrinks one that fails."""
