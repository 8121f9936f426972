"""What the commands `analyze` and `monitor` do, as functions."""
