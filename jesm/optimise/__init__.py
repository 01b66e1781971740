"""Everything that chooses: routes, lightpaths, positions and powers."""
