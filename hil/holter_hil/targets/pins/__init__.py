"""Works a device through its pins and its console, as a wiring file says."""
