"""What is known of a device: tallies of steps and uses, and failures. No I/O."""
