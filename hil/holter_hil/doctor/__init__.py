"""Examines a board and its link, for `holter doctor`."""
