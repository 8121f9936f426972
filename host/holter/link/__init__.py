"""The wire protocol (bytes in, events out, no I/O), and serial ports."""
