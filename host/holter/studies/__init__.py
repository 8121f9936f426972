"""The commands that give no assessment. Each keeps its reader, mathematics and views together."""
