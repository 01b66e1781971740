"""What no plan can beat: the ceiling, the floor, and the bound on the packing."""
