"""Spacing strategies move packed carriers over the whole band. Each is a function of type `Strategy`."""

from collections.abc import Callable
from importlib import import_module

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths

Strategy = Callable[[Case, Lightpaths], Lightpaths]

# A strategy is the function of its name in the module of its name. These few share a module.
_IN_GRIDS = ("fix", "can_opt", "can_random", "none")


class NoRoomError(Exception):
    """The strategy needs more spectrum than the band has."""


def strategy(name: str) -> Strategy:
    """Imported on demand, since `cso` loads compiled code."""
    found: Strategy = getattr(import_module(f"{__name__}.{'grids' if name in _IN_GRIDS else name}"), name)
    return found
