"""Routes for named demands, chosen so that any plan on them keeps every rule. The later stages know of no rule.

Demands with one pair and the same rules are a *kind*. Each kind gets the routes that meet its own rules. A small
integer program then settles what ties kinds together: who shares connections, who rides which lit one, and which side
of the network each of two disjoint kinds takes.
"""
