"""These modules prove what no plan can beat: a throughput ceiling, a cost floor, and a bound on the packing."""
