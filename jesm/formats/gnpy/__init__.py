"""These modules read GNPy's networks, equipment and requests, and export a plan for GNPy to check."""
