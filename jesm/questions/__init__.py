"""This package answers questions about a finished plan: `jesm.add`, `jesm.whatif` and `jesm.diff`.

None of them searches for a plan, and none changes the plan that it reads.
"""
