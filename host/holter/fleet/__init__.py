"""Many files as one body of evidence: folders, overlaps, clusters and export."""
