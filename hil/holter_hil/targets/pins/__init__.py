"""A device that is worked through a wiring, with an agent or without."""
