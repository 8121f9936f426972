"""MicroPython's 32-bit WASI build as the interpreter of a virtual board."""
