"""Runs the spacing strategy that the settings name: one of the modules in this folder, or a plug-in.

A spacing strategy takes lightpaths that are packed at the bottom of the band, and gives each a new first slot, so that
they suffer less nonlinear interference. Routes and modes do not change. `cso` optimises the spacing on the exact model,
`lp` solves a linear program for it, `fix` uses a fixed pitch, and the two `can_` strategies choose among candidate
pitches. A plug-in sees only a `Layout` and the settings, and its answer is checked at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jesm.base import plugins
from jesm.base.arrays import Array, Ragged
from jesm.base.errors import JesmError
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths
from jesm.optimise.slots import slot_fault
from jesm.optimise.spacing import NoRoomError
from jesm.optimise.spacing.cso import cso
from jesm.optimise.spacing.grids import can_opt, can_random, fix, none
from jesm.optimise.spacing.lp import lp

_STRATEGIES = {"cso": cso, "lp": lp, "fix": fix, "can_opt": can_opt, "can_random": can_random, "none": none}


@dataclass(frozen=True)
class Layout:
    """These are the packed lightpaths, with a row each. A two-way lightpath has one row for both directions."""

    links: Ragged  # `links.row(n)` lists the links of lightpath n
    slots: Array  # its width
    first_slot: Array
    low_slot: Array  # its band or tuning range runs from this slot up to, but not including, the next
    high_slot: Array
    free: Array  # by [link, slot]: False where a slot is blocked, or a channel in service lies
    channel_slots: int  # every first slot is a multiple of this, which is 1 on the flexible grid
    margin_db: Callable[[Array], Array]  # gives each one's SNR less its threshold, for valid first slots


def spaced(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Move the lightpaths. A strategy that needs more spectrum than there is raises `NoRoomError`."""
    name = case.settings.spacing
    if name in _STRATEGIES:
        return _STRATEGIES[name](case, lightpaths)
    routes, width = case.segments.routes.take(lightpaths.route), case.modes.slots[lightpaths.mode]
    carrier, free, step = case.modes.carrier[lightpaths.mode], case.grid.free, case.band.channel_slots
    window = case.carriers.low_slot[carrier], case.carriers.high_slot[carrier]

    def moved(first_slots: Array) -> Lightpaths:
        if fault := slot_fault(routes, width, first_slots, window, free, step):
            raise JesmError(f"The spacing strategy {name!r} gave a faulty layout: {fault}. Correct the plug-in.")
        return replace(lightpaths, first_slot=np.array(first_slots, dtype=np.int64))

    def margin_db(first_slots: Array) -> Array:
        return measures.q_db(case, moved(first_slots))[0]

    layout = Layout(routes, width, lightpaths.first_slot, *window, free, step, margin_db)
    strategy, title = plugins.load("spacing", name), f"The spacing strategy {name!r}"
    return moved(plugins.call(title, strategy, layout, case.settings, allowed=NoRoomError))
