"""Choose routes for named demands so that any plan on them keeps every routing rule. The later stages know of no rule.

The rules are places to pass or avoid, a latency limit, and disjointness from other demands. A strict rule must hold; a
loose one is kept where possible. Demands with the same pair of end nodes and the same rules form a demand class (`kind`
in the code), and each class gets the routes that meet its own rules (options.py). A small MILP then settles what ties
classes together: which share connections, which use which already lit connection, and which side of the network each of
two disjoint classes takes (diversity.py). A greedy pass adds the routes that remain possible (srlg_assignment.py).
groups.py runs these steps.
"""
