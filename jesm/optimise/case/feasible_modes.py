"""This module lists the modes to which each connection can change without moving any of its lightpaths.

A connection is the lightpaths that together serve a demand: one on each transparent segment of its paths. A lightpath
can take any mode of its carrier, which fixes the baud rate, the width and the band. A *choice* gives a mode to each
lightpath of the connection. Noise is a noise-to-signal ratio (NSR).
"""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths

_NOTHING = 1e-12  # the noise that an unusable mode tolerates


@dataclass(frozen=True)
class FeasibleModes:
    """A higher choice is no slower and tolerates no more noise. Short lists are padded with their last choice."""

    mode: Array  # [lightpath, choice]
    tolerated_nsr: Array  # [lightpath, choice]
    rate_gbps: Array  # [connection, choice]
    parts: Ragged  # the lightpaths of each connection

    @classmethod
    def of(cls, case: Case, lightpaths: Lightpaths) -> "FeasibleModes":
        """List the feasible modes. Where cost counts, none costs more than the lightpath's present mode."""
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
        # The choices above a lightpath's last affordable one repeat that.
        chosen = np.minimum(np.arange(choices), (tolerated > 0).sum(axis=1, keepdims=True) - 1)
        mode, tolerated = (np.take_along_axis(table, chosen, axis=1) for table in (mode, tolerated))
        if len(mode) > len(parts.lengths):
            chosen = _common_choices(modes.bitrate_gbps[mode], lightpaths)
            mode, tolerated = (np.take_along_axis(table, chosen, axis=1) for table in (mode, tolerated))
        return cls(mode, tolerated, parts.smallest(modes.bitrate_gbps[mode]), parts)

    def highest(self, nsr: Array) -> Array:
        """Return each connection's highest choice at which all its lightpaths tolerate their `nsr`, or -1."""
        return self.parts.smallest((self.tolerated_nsr >= nsr[:, None]).sum(axis=1) - 1)

    def choice_of(self, rate_gbps: Array) -> Array:
        """Return each connection's lowest choice with at least this rate, or else its highest."""
        return np.minimum((self.rate_gbps < rate_gbps[:, None]).sum(axis=1), self.rate_gbps.shape[1] - 1)


def _common_choices(rate_gbps: Array, lightpaths: Lightpaths) -> Array:
    """Align the choices of a connection's lightpaths, with a column for each rate that any lightpath has.

    Return each lightpath's lowest own choice that reaches that rate, or its connection's top rate if that is less.
    """
    top = lightpaths.parts.smallest(rate_gbps[:, -1])[lightpaths.connection]
    wanted = np.minimum(np.unique(rate_gbps), top[:, None])
    return np.column_stack([(rate_gbps < column[:, None]).sum(axis=1) for column in wanted.T])


def at(table: Array, choice: Array) -> Array:
    """Pick one column from each row of the table."""
    return table[np.arange(len(choice)), choice]
