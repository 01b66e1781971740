"""GNPy's files, in and out."""
