"""The agent's wire protocol: bytes in, events out, and what to send back. No I/O."""
