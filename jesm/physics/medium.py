"""This module tabulates each link's coefficients of ASE and of self- and cross-channel interference (SCI, XCI).

NSR is the noise-to-signal ratio, G is the launch PSD, and a carrier is a distinct pair of baud rate and width.
Frequencies are counted in half slots from the band's start, so a carrier's centre is `2·first_slot + slots`.
"""

from dataclasses import dataclass

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array
from jesm.base.errors import InputError
from jesm.model.band import Band
from jesm.model.inputs import Carriers
from jesm.physics import gn
from jesm.physics.line import Line
from jesm.settings import SLOT_GHZ, Settings


@dataclass(frozen=True)
class Medium:
    """These are the coefficients that the line's `Response` scales for each lightpath's frequency and for the load."""

    ase: Array  # [link]: NSR is ase / G
    sci: Array  # [link, carrier]: NSR is sci · G²
    # NSR from a neighbour is strength[link] · xci[profile[link], carrier, its carrier, distance] · its G².
    # Links of one kind of fibre share a profile.
    strength: Array
    profile: Array
    xci: Array

    @classmethod
    def of(cls, line: Line, carriers: Carriers, band: Band, settings: Settings) -> "Medium":
        count = len(line.ase)
        strength = np.bincount(line.fibre_link, line.kappa, count)
        mixes: list[dict[float, float]] = [{} for _ in range(count)]
        for link, xi, weight in zip(line.fibre_link.tolist(), line.xi.tolist(), line.kappa.tolist(), strict=True):
            if weight > 0:
                mixes[link][xi] = mixes[link].get(xi, 0.0) + weight / strength[link]
        profiles: dict[tuple[tuple[float, float], ...], int] = {}
        keys = (tuple(sorted((xi, round(share, 12)) for xi, share in mix.items())) for mix in mixes)
        profile = np.array([profiles.setdefault(key, len(profiles)) for key in keys], dtype=np.int64)

        offset_hz = np.arange(2 * band.slots + 1) * SLOT_GHZ * 1e9 / 2
        shape = (len(profiles), len(carriers.slots), len(carriers.slots), len(offset_hz))
        if np.prod(shape) > limits.XCI_ENTRIES:
            raise InputError(
                f"{shape[0]} kinds of link, {shape[1]} kinds of carrier and {band.slots} slots need more than "
                f"{limits.XCI_ENTRIES:,} interference coefficients. Choose fewer baud rates with baud_gbd."
            )
        users: dict[float, list[tuple[int, float]]] = {}
        for mix, index in profiles.items():
            for xi, share in mix:
                users.setdefault(xi, []).append((index, share))
        xci, baud_hz = np.zeros(shape), carriers.baud_gbd * 1e9
        for xi in sorted(users):
            overlap = gn.overlap_hz2(xi, offset_hz, baud_hz[:, None, None], baud_hz[:, None])
            for index, share in users[xi]:
                xci[index] += 2 * share * overlap
        sci = self_interference(strength, profile, xci)
        return cls(line.ase, np.zeros_like(sci) if settings.physics == "paper" else sci, strength, profile, xci)


def self_interference(strength: Array, profile: Array, xci: Array) -> Array:
    """Return the SCI coefficient, which is half of a carrier's XCI with itself, by [link, carrier]."""
    return strength[:, None] * np.diagonal(xci[..., 0], axis1=1, axis2=2)[profile] / 2
