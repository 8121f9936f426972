"""The wiring file: how stimuli reach a device, and how its outputs are measured."""
