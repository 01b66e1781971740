"""Spacing strategies move packed carriers over the whole band. Each is a function of type `Strategy`."""

from collections.abc import Callable
from importlib import import_module

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths

Strategy = Callable[[Case, Lightpaths], Lightpaths]

# Imported on demand, since `cso` loads compiled code.
_STRATEGIES = {"cso": "cso", "fix": "grids", "can_opt": "grids", "can_random": "grids", "none": "grids"}


class NoRoomError(Exception):
    """The strategy needs more spectrum than the band has."""


def strategy(name: str) -> Strategy:
    found: Strategy = getattr(import_module(f"{__name__}.{_STRATEGIES[name]}"), name)
    return found
