"""Spacing strategies move packed carriers over the whole band. choice.py has the table of them."""


class NoRoomError(Exception):
    """The strategy needs more spectrum than the band has."""
