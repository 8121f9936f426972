"""Serial ports: finding, opening, reading and resetting them."""
