"""The mathematics: one method a file, and no I/O."""
