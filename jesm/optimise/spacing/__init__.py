"""Spacing strategies spread packed carriers over the whole band, so that they interfere less. choice.py lists them."""


class NoRoomError(Exception):
    """The strategy needs more spectrum than the band has."""
