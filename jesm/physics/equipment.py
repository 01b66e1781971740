"""This module finds what the equipment allows: the slots of each link and mode, and the power on each link."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.base.errors import InputError, listing
from jesm.model.band import Band
from jesm.model.inputs import Inputs
from jesm.model.topology import Network
from jesm.physics.line import Line, PowerLimit
from jesm.settings import NAMED_BANDS, Settings


@dataclass(frozen=True)
class Allowed:
    passband: Array  # [link, slot]: within the link's bands and its equipment's ranges
    tuning: Array  # [band, mode, 2]: the first slot that the transceiver reaches, and the one after its last
    power_limits: list[PowerLimit]

    @classmethod
    def of(cls, inputs: Inputs, band: Band, line: Line, settings: Settings) -> "Allowed":
        ranges = zip(inputs.modes.low_thz, inputs.modes.high_thz, strict=True)
        tuning = np.array([band.window(low, high) for low, high in ranges], dtype=np.int64)
        tuning = np.tile(tuning, (len(band.names), 1, 1))
        for mode in np.flatnonzero(inputs.modes.of_one_band).tolist():
            tuning[band.lies_outside(inputs.modes.low_thz[mode], inputs.modes.high_thz[mode]), mode] = 0, band.slots
        limits = line.power_limits()
        if settings.fibre_power_max_dbm is not None:
            most_mw = np.full(len(line.ase), undb(settings.fibre_power_max_dbm))
            limits.append(PowerLimit(0, band.slots, most_mw, "fibre_power_max_dbm"))
        return cls(line.passband() & in_own_bands(inputs.network, band), tuning, limits)

    def loads_mw(self, routes: Ragged, center: Array, power_mw: Array) -> list[Array]:
        """Return for each power limit the power on each link within its range.

        `routes` has a row for each lightpath.
        """
        loads = []
        for limit in self.power_limits:
            counted = np.where(within(limit, center), power_mw, 0.0)
            loads.append(routes.by_value(counted, len(limit.most_mw)))
        return loads


def within(limit: PowerLimit, center: Array) -> Array:
    """Tell whether each centre, in half slots, lies in the range that the limit covers."""
    return (center >= 2 * limit.low_slot) & (center <= 2 * limit.high_slot)


def in_own_bands(network: Network, band: Band) -> Array:
    """Mark the slots in the bands that each link names, by [link, slot].

    It may name C or L even if the plan does not.
    """
    planned = [name.casefold() for name in band.names]
    known = {*planned, *(name.casefold() for name in NAMED_BANDS)}
    passed = np.ones((len(network.links.source), band.slots), dtype=bool)
    for link in np.flatnonzero(network.links.bands != "").tolist():
        own = network.links.bands[link].casefold().split("|")
        if unknown := [name for name in network.links.bands[link].split("|") if name.casefold() not in known]:
            raise InputError(
                f"The link {network.link_name(link)} names the band {unknown[0]!r}, and the plan has "
                f"{listing(band.names)}. Correct its bands column, or add that band to the setting bands."
            )
        for name, (low, high) in zip(planned, band.edges, strict=True):
            passed[link, low:high] = name in own
    return passed
