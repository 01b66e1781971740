"""Restoration: what to light after each failure, the spares that this takes, and a plan that leaves it room.

`rounds.py` proposes a plan, `restore.py` restores each of its failures, and what they lacked shapes the next proposal.
"""
