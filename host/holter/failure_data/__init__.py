"""Reading when failures struck: from recordings, or from the tables of other tools."""
