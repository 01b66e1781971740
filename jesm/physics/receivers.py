"""This module gives the penalties that each mode's receiver adds to its SNR threshold, and its own noise."""

import json
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, undb
from jesm.model.inputs import Modes
from jesm.physics import filters
from jesm.settings import SLOT_GHZ

PENALTY_KINDS = ("cd_ps_per_nm", "pmd_ps", "pdl_db")
_ROUNDING_DB = 1e-6


class Receivers:
    """This class models the receivers of all modes. A received power is NaN where the line model does not give it."""

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self.minds_power = (
            np.isfinite(modes.rx_low_dbm) | np.isfinite(modes.rx_high_dbm) | np.isfinite(modes.rx_osnr_db)
        )

    @cached_property
    def penalty_tables(self) -> list[dict[str, Array]]:
        """Give for each mode and kind of impairment a table of two rows: the values, and their penalties in dB."""
        tables = (json.loads(text) for text in self.modes.penalties)
        return [{kind: np.transpose(points) for kind, points in table.items()} for table in tables]

    def penalty_db(self, mode: int, kind: str, met: Array) -> Array:
        """Return each route's penalty for the impairment `met`.

        Past either end of the table it is infinite, and a table of one point limits the absolute value.
        """
        if (table := self.penalty_tables[mode].get(kind)) is None:
            return np.zeros(len(met))
        if table.shape[1] == 1:
            return np.interp(np.abs(met), table[0], table[1], right=np.inf).max(axis=1)
        return np.interp(met, table[0], table[1], left=np.inf, right=np.inf).max(axis=1)

    def filter_penalty_db(self, mode: int, hops: Array, edge_ghz: float) -> Array:
        """Return each route's penalty for filter narrowing. The switches' passbands are as wide as the mode's slots."""
        modes, (counts, place) = self.modes, np.unique(hops, return_inverse=True)
        signal = float(modes.baud_gbd[mode]), float(modes.roll_off[mode]), float(modes.slots[mode] * SLOT_GHZ)
        threshold_db = float(modes.threshold_db[mode])
        by_count = [filters.penalty_db(*signal, edge_ghz, filters.FILTERS_PER_HOP * n, threshold_db) for n in counts]
        return np.array(by_count)[place]

    def out_of_range(self, mode: Array | int, received_dbm: Array) -> Array:
        too_weak = received_dbm < self.modes.rx_low_dbm[mode] - _ROUNDING_DB
        return too_weak | (received_dbm > self.modes.rx_high_dbm[mode] + _ROUNDING_DB)

    def nsr(self, mode: Array | int, received_dbm: Array) -> Array:
        """Return the receiver's own noise-to-signal ratio.

        Its noise is constant, so its OSNR rises dB for dB with the power.
        """
        received_dbm = np.where(np.isnan(received_dbm), self.modes.rx_nominal_dbm[mode], received_dbm)
        return undb(-self.modes.rx_osnr_db[mode] - received_dbm) * self.modes.baud_gbd[mode] / SLOT_GHZ
