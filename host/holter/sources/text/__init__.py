"""The console of a device that has no agent."""
