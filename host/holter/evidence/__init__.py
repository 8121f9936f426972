"""Steps, uses and tallies, from recordings and tables."""
