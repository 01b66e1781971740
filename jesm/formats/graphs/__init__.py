"""These modules read topologies from general graph formats and from libraries of reference networks."""
