"""How many uses or hours a target needs."""
