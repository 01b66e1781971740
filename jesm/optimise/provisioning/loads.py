"""This module tabulates the spectrum that candidate connections take, for the programs that size the links."""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates


class Loads(NamedTuple):
    """Each entry gives the slots that one candidate takes in one band of one cable."""

    candidate: Array
    place: Array  # cable × the number of bands + band
    slots: Array

    @classmethod
    def of(cls, case: Case, candidates: Candidates, cable_of_link: Array) -> "Loads":
        hops, bands = case.segments.routes.take(candidates.route.values), len(case.band.names)
        mode, size = candidates.mode.values[hops.owners], case.link_count * bands
        keys = candidates.route.owners[hops.owners] * size + cable_of_link[hops.values] * bands + case.modes.band[mode]
        keys, entry = np.unique(keys, return_inverse=True)
        return cls(keys // size, keys % size, np.bincount(entry, case.modes.slots[mode]))

    def priced(self, slot_price: Array, count: int) -> Array:
        return np.bincount(self.candidate, self.slots * slot_price.ravel()[self.place], count)
