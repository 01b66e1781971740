"""Help the few pairs that fall short, and leave the rest of the plan as it is."""

import numpy as np

from jesm.base.arrays import Array
from jesm.network.band import room
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates, Lightpaths


class _Occupancy:
    """Which slots of which links one layout takes."""

    def __init__(self, case: Case, lightpaths: Lightpaths, first: Array, usable: Array) -> None:
        routes, width = case.ways.routes.take(lightpaths.route), case.modes.slots[lightpaths.mode]
        edges = np.zeros((case.link_count, len(usable) + 1), dtype=np.int8)
        np.add.at(edges, (routes.values, first[routes.owners]), 1)
        np.add.at(edges, (routes.values, (first + width)[routes.owners]), -1)
        self.free = (np.cumsum(edges, axis=1)[:, :-1] == 0) & usable

    def gap(self, links: Array, width: int, roomy: bool) -> int | None:
        """The first fit, or if `roomy` the middle of the widest gap."""
        runs = room(self.free[links].all(axis=0))
        if runs.max() < width:
            return None
        return int(runs.argmax() + (runs.max() - width) // 2 if roomy else (runs >= width).argmax())


def add_lightpaths(case: Case, lightpaths: Lightpaths, candidates: Candidates, pairs: Array) -> Lightpaths | None:
    """One more lightpath for each of these pairs, in order, where there is room in the packed and the final layout."""
    band = case.band
    packed = _Occupancy(case, lightpaths, lightpaths.packed_slot, band.usable[: band.packed_slots])
    final = _Occupancy(case, lightpaths, lightpaths.first_slot, band.usable)
    pair_of, width = case.pairs.of_route[candidates.route], case.modes.slots[candidates.mode]
    worth = candidates.rate_gbps / (width * case.ways.routes.lengths[candidates.route] ** 0.5)
    added = []
    for pair in pairs.tolist():
        rows = np.arange(*np.searchsorted(pair_of, [pair, pair + 1]))
        for row in rows[np.argsort(-worth[rows], kind="stable")].tolist():
            links = case.ways.routes.row(candidates.route[row])
            if (low := packed.gap(links, width[row], False)) is None:
                continue
            if (first := final.gap(links, width[row], band.packed_slots < band.slots)) is None:
                continue
            packed.free[links, low : low + width[row]] = final.free[links, first : first + width[row]] = False
            added.append((candidates.route[row], candidates.mode[row], low, first))
            break
    if not added:
        return None
    old = (lightpaths.route, lightpaths.mode, lightpaths.packed_slot, lightpaths.first_slot)
    route, mode, packed_slot, first_slot = (
        np.concatenate(parts) for parts in zip(old, np.transpose(added), strict=True)
    )
    return Lightpaths(
        route,
        mode,
        packed_slot,
        first_slot,
        np.concatenate([lightpaths.psd, np.full(len(added), lightpaths.psd.min())]),
    )
