"""A virtual board: firmware on a real MicroPython interpreter."""
