"""The `holter` command: one file a command."""
