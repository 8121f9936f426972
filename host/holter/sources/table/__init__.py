"""Tables of steps or counts from other benches, and exports."""
