"""The commands that give no assessment, as functions: one file a command."""
