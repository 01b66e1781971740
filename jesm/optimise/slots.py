"""Checks a spectrum assignment that a plug-in made: every lightpath must lie in open slots, and none may overlap."""

from typing import Any

import numpy as np

from jesm.base.arrays import Array, Ragged


def are_whole_numbers(values: Any) -> bool:
    """Tell whether the values are a flat sequence of whole numbers."""
    if not isinstance(values, list | tuple) and np.ndim(values) != 1:
        return False
    return all(isinstance(value, int | float | np.number) and float(value).is_integer() for value in values)


def slot_fault(
    links: Ragged, width: Array, first_slots: Any, window: tuple[Array, Array], open_slots: Array, channel_slots: int
) -> str:
    """Describe the first fault, or return an empty text. Each lightpath must lie between the two ends of `window`."""
    if not are_whole_numbers(first_slots) or len(first_slots) != len(width):
        return f"it must give a whole first slot for each of the {len(width)} lightpaths"
    owner = np.full(open_slots.shape, -1)
    for lightpath, first in enumerate(map(int, first_slots)):
        route, end = links.row(lightpath), first + int(width[lightpath])
        if first < window[0][lightpath] or end > window[1][lightpath] or not open_slots[route, first:end].all():
            return f"lightpath {lightpath} starts at slot {first}, where the slots are not open to it"
        if first % channel_slots:
            return f"lightpath {lightpath} starts at slot {first}, which is off the fixed grid"
        if (other := owner[route, first:end].max()) >= 0:
            return f"lightpaths {other} and {lightpath} overlap"
        owner[route, first:end] = lightpath
    return ""
