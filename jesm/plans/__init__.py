"""A finished plan: its tables, its folder and its verifier. Nothing here can import an optimiser."""
