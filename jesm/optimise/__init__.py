"""The optimisers of one optical plan choose its routes, lightpaths, spectrum positions and launch powers."""
