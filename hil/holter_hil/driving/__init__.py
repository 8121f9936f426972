"""Carries uses out on a device, and brings the device back when it stops."""
