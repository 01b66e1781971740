"""Beyond the paper: a margin, and optionally a power, for each lightpath.

Two words are ours. A lightpath's *usage* is its noise over the most that its mode bears, so it passes while that is at
most 1. Its *criticality* is its part in holding the plan back; the criticalities sum to 1.
"""
