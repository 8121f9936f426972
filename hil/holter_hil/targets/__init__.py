"""Each folder is one way in which the harness can work a device."""
