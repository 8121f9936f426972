"""The running edge: a port, a clock and a recording, joined to the pure parts."""
