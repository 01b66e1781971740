"""The rates open to each connection without moving any of its lightpaths: its *ladder*, with a *rung* for each."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths

_NOTHING = 1e-12  # the noise that an unusable mode bears


@dataclass(frozen=True)
class FeasibleModes:
    """A higher rung is no slower and bears no more noise. Short ladders repeat their top."""

    mode: Array  # [lightpath, rung]
    tolerated_nsr: Array  # [lightpath, rung]
    rate_gbps: Array  # [connection, rung]
    parts: Ragged  # the lightpaths of each connection

    @classmethod
    def of(cls, case: Case, lightpaths: Lightpaths) -> "FeasibleModes":
        """Where cost counts, no rung has a mode that costs more than the lightpath's own."""
        modes, parts = case.modes, lightpaths.parts
        rising = [np.flatnonzero(modes.carrier == carrier) for carrier in range(len(case.carriers.slots))]
        rising = [own[np.lexsort((-modes.price[own], modes.bitrate_gbps[own]))] for own in rising]
        choices = max(map(len, rising))
        mode = np.array([np.pad(own, (0, choices - len(own)), "edge") for own in rising])[
            modes.carrier[lightpaths.mode]
        ]
        tolerated = np.maximum(case.reach.tolerated_nsr[lightpaths.route[:, None], mode], _NOTHING)
        if case.settings.counts_cost:
            tolerated[modes.price[mode] > modes.price[lightpaths.mode, None]] = -1.0
        for choice in range(choices - 2, -1, -1):
            beaten = tolerated[:, choice] <= tolerated[:, choice + 1]
            mode[beaten, choice], tolerated[beaten, choice] = mode[beaten, choice + 1], tolerated[beaten, choice + 1]
        # The rungs above a lightpath's last affordable one repeat that.
        chosen = np.minimum(np.arange(choices), (tolerated > 0).sum(axis=1, keepdims=True) - 1)
        mode, tolerated = (np.take_along_axis(table, chosen, axis=1) for table in (mode, tolerated))
        if len(mode) > len(parts.lengths):
            chosen = _in_step(modes.bitrate_gbps[mode], lightpaths)
            mode, tolerated = (np.take_along_axis(table, chosen, axis=1) for table in (mode, tolerated))
        return cls(mode, tolerated, parts.smallest(modes.bitrate_gbps[mode]), parts)

    def highest(self, nsr: Array) -> Array:
        """Each connection's top rung at which all its lightpaths bear their `nsr`, or -1."""
        return self.parts.smallest((self.tolerated_nsr >= nsr[:, None]).sum(axis=1) - 1)

    def choice_of(self, rate_gbps: Array) -> Array:
        """Each connection's lowest rung with at least this rate, or its top."""
        return np.minimum((self.rate_gbps < rate_gbps[:, None]).sum(axis=1), self.rate_gbps.shape[1] - 1)


def _in_step(rate_gbps: Array, lightpaths: Lightpaths) -> Array:
    """[lightpath, common rung]: its own lowest rung that keeps up, for each rate that any lightpath has."""
    top = lightpaths.parts.smallest(rate_gbps[:, -1])[lightpaths.connection]
    wanted = np.minimum(np.unique(rate_gbps), top[:, None])
    return np.column_stack([(rate_gbps < column[:, None]).sum(axis=1) for column in wanted.T])


def at(table: Array, choice: Array) -> Array:
    return table[np.arange(len(choice)), choice]
