"""Works a device through its agent."""
