"""The speed of a line, for those who need to know it and open no port."""

DEFAULT_BAUD = 115200
