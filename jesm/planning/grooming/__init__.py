"""Traffic grooming lets demands share lightpaths, by switching them electrically at grooming nodes.

`virtual_topology.py` chooses each demand's flow paths, and turns them into an ordinary traffic matrix between those
nodes, for the optical optimiser. `fit.py` assigns the flows to the connections that the optical plan really has.
`stage.py` ranks that design against the direct one, which was planned without grooming.
"""
