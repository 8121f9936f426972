"""Views of one assessment."""
