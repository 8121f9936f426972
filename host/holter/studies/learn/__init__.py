"""A usage model, or a profile for one, learned from field use."""
