"""Restoration decides what to light after each failure, and which spare transceivers to buy for that.

It also lays out the working lightpaths so that they leave room for it. `rounds.py` proposes a design, `restore.py`
restores each of its failures, and the spectrum and transceivers that those lacked shape the next proposal.
"""
