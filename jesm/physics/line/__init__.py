"""This module holds what the two models of a line system have in common.

The amplifiers of a plain line restore the launch power, and those of a designed line have set gains. A PSD, written G,
is per polarisation, in µW/GHz. Noise is handled as a noise-to-signal ratio (NSR), because those add. Centre frequencies
are counted in half slots from the band's start.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from jesm.base.arrays import Array

W_PER_HZ = 1e-15  # one µW/GHz


def launch_mw(psd_uw_per_ghz: Any, baud_gbd: Any) -> Any:
    """Return the launch power in both polarisations together."""
    return 2e-3 * psd_uw_per_ghz * baud_gbd


class Hops(NamedTuple):
    """This table has a row for each lightpath on each of its links, sorted by link.

    A probe is a row with no baud rate and no slots. It samples the line's response, but does not change it.
    """

    link: Array
    center: Array
    psd: Array
    baud_gbd: Array
    slots: Array

    def merged(self, other: "Hops") -> tuple["Hops", Array]:
        """Merge two tables, and mark the rows that came from the other."""
        order = np.argsort(np.concatenate([self.link, other.link]), kind="stable")
        return Hops(*(np.concatenate(pair)[order] for pair in zip(self, other, strict=True))), order >= len(self.link)


class Response(NamedTuple):
    """A response is the factors by which frequency and load scale a link's noise coefficients."""

    ase: Array
    received: Array  # on the SCI and XCI that a lightpath receives
    emitted: Array  # on its G², where it interferes with itself or others


@dataclass(frozen=True)
class PowerLimit:
    """This is the most launch power that each link may carry within a range of slots."""

    low_slot: int
    high_slot: int
    most_mw: Array  # [link]
    cause: str


class Line(Protocol):
    """A line model gives each link's noise coefficients, impairments, passband and power limits."""

    ase: Array  # [link]: NSR is ase / G
    fibre_link: Array  # [fibre]
    kappa: Array  # [fibre], at its power level, for G in µW/GHz
    xi: Array  # [fibre]
    dispersion: Array  # [link, 2]: in ps/nm, at the two ends of the spectrum
    impairments: Array  # [link, 2]: PMD² in ps² and PDL² in dB²
    follows_load: bool  # whether a response depends on more than the lightpath's own frequency

    def respond(self, hops: Hops) -> Response: ...

    def best_case(self, center: Array, least_psd: float, most_psd: float) -> tuple[Array, Array]:
        """Return factors on ASE and on SCI that no load with PSDs in this range can go below, by [link, centre]."""

    def passband(self) -> Array:
        """Mark the slots that every element of a link passes, by [link, slot]."""

    def power_limits(self) -> list[PowerLimit]: ...


def limits_by_range(link: Array, window: Array, most_mw: Array, link_count: int) -> list[PowerLimit]:
    """Gather the amplifiers' output limits into one `PowerLimit` for each window of slots."""
    limits = []
    for low, high in np.unique(window[window[:, 0] < window[:, 1]], axis=0).tolist():
        rows, least = (window == [low, high]).all(axis=1), np.full(link_count, np.inf)
        np.minimum.at(least, link[rows], most_mw[rows])
        limits.append(PowerLimit(low, high, np.maximum(least, 1e-9), "an amplifier's p_max"))
    return limits
