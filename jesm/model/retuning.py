"""This module says which modes a lit channel's transceiver can be retuned to.

A retuned channel keeps its centre, its slots and its launch power. So the mode table gets a copy of each narrower mode
with the channel's width, named as in "400G in 87.5 GHz".
"""

import re
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.inputs import Inputs, Modes
from jesm.settings import SLOT_GHZ


def with_width(name: str, slots: float) -> str:
    return f"{name} in {slots * SLOT_GHZ:g} GHz"


def without_width(name: str) -> str:
    return re.sub(r" in [0-9.]+ GHz$", "", name)


def ordered_as(name: str, previous: str) -> str:
    """Name a mode that runs on a transceiver which was ordered for a more capable one."""
    first, ordered_for = split_ordered_as(previous)
    return f"{split_ordered_as(name)[0]} (ordered as {ordered_for or first})"


def split_ordered_as(name: str) -> tuple[str, str]:
    """Split such a name into its two modes. For any other name the second is blank."""
    found = re.fullmatch(r"(.+) \(ordered as (.+)\)", name)
    return (found[1], found[2]) if found else (name, "")


def _can_run(modes: Modes, ordered_for: Array) -> Array:
    """Tell whether a transceiver that was ordered for one mode can run another, by [mode ordered for, other]."""
    is_same_device = modes.device[ordered_for, None] == modes.device
    return is_same_device & (modes.capability[ordered_for, None] >= modes.capability) & (modes.bitrate_gbps > 0)


def may_become(modes: Modes, mode: Array) -> Array:
    """Tell whether a channel in each of these modes may be retuned to another, by [channel, other mode]."""
    return (
        _can_run(modes, mode) & (modes.slots[mode, None] == modes.slots) & (mode[:, None] != np.arange(len(modes.name)))
    )


def with_retuned_modes(inputs: Inputs) -> Inputs:
    """Add to the mode table the narrower modes of the lit channels' transceivers, each with such a channel's width."""
    modes, in_use = inputs.modes, np.unique(inputs.lit.mode)
    is_listed = modes.offered | (~modes.orderable & [without_width(name) == name for name in modes.name])
    place, narrower = np.nonzero(_can_run(modes, in_use) & is_listed & (modes.slots < modes.slots[in_use, None]))
    wanted = {
        with_width(modes.name[mode], slots): (mode, slots)
        for mode, slots in zip(narrower, modes.slots[in_use[place]], strict=True)
    }
    if not (names := [name for name in wanted if name not in modes.name]):
        return inputs
    mode, slots = np.array([wanted[name] for name in names]).T
    added = replace(modes.take(mode), name=np.array(names, object), slots=slots, offered=np.zeros(len(names), bool))
    return replace(inputs, modes=modes.then(added))
