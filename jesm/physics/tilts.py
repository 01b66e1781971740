"""This module tabulates how a line's noise varies with frequency (its tilt) under a given load.

The searches must know that before a lightpath is placed. It is sampled with probes, which are channels that carry no
power, and interpolated between them.
"""

from collections.abc import Iterator

import numpy as np

from jesm.base.arrays import Array
from jesm.physics.line import Hops, Response
from jesm.physics.snr import Physics

_PROBE_SLOTS = 8  # between probes; finer ones are slower, and follow a gain ripple more closely
_COMB_SLOTS = 4


def tilts(physics: Physics, load: Hops, psd: float) -> Response:
    """Return the response that one more lightpath of this PSD would meet, by [row, centre in half slots].

    There is one row for each link, or a single row if the response depends on neither the load nor the link.

    Where a link carries nothing, the nearest value stands in.
    """
    band, centers = physics.band, np.arange(2 * physics.band.slots + 1)
    if not physics.line.follows_load:
        zeros = np.zeros(len(centers), dtype=np.int64)
        everywhere = physics.line.respond(Hops(zeros, centers, zeros + psd, zeros * 0.0, zeros))
        by_link = physics.correction.ase_tilt if physics.correction else np.ones((1, 1))
        return Response(*np.broadcast_arrays(everywhere.ase * by_link, everywhere.received, everywhere.emitted))
    open_slots = physics.allowed.passband & band.usable
    padded = np.pad(open_slots, ((0, 0), (1, 1)))
    probed = ~(padded[:, :-2] & padded[:, 2:])
    probed[:, ::_PROBE_SLOTS] = probed[:, band.edges[:, 0]] = probed[:, band.edges[:, 1] - 1] = True
    link, slot = np.nonzero(probed & open_slots)
    zeros = np.zeros(len(link), dtype=np.int64)
    hops, is_probe = load.merged(Hops(link, 2 * slot + 1, zeros + psd, zeros * 0.0, zeros))
    found = np.array(physics.respond(hops))[:, is_probe]
    tables = np.ones((3, len(open_slots), len(centers)))
    start = np.searchsorted(link, np.arange(len(open_slots) + 1))
    for row in np.unique(link).tolist():
        own = slice(start[row], start[row + 1])
        for table, values in zip(tables, found, strict=True):
            table[row] = np.interp(centers, 2 * slot[own] + 1, values[own])
    return Response(*tables)


def comb(physics: Physics, lit: Array, psd: float) -> Hops:
    """Fill the `lit` slots of every link as densely as the modes allow."""
    link, step = np.nonzero((physics.allowed.passband & physics.band.usable & lit)[:, _COMB_SLOTS // 2 :: _COMB_SLOTS])
    baud_gbd = _COMB_SLOTS * (physics.carriers.baud_gbd / physics.carriers.slots).max()
    ones = np.ones(len(link), dtype=np.int64)
    return Hops(link, _COMB_SLOTS * (2 * step + 1), ones * psd, ones * baud_gbd, ones * _COMB_SLOTS)


def extreme_tilts(physics: Physics, psd: float) -> Iterator[Response]:
    """Yield the response under the extreme loads: none, all slots, and all below or above some frequency."""
    slot = np.arange(physics.band.slots)
    yield tilts(physics, comb(physics, slot < 0, psd), psd)
    if physics.line.follows_load:
        yield tilts(physics, comb(physics, slot >= 0, psd), psd)
        for cut in {*physics.band.edges[1:, 0].tolist(), *(len(slot) * part // 8 for part in (1, 4, 7))}:
            yield tilts(physics, comb(physics, slot < cut, psd), psd)
            yield tilts(physics, comb(physics, slot >= cut, psd), psd)


def by_band(physics: Physics, table: Array, reduce: str) -> Array:
    """Take the "max", "min" or "mean" of a table over each band, by [link, band]."""
    band = physics.band
    of_center = band.band_at(np.arange(table.shape[1]))
    columns = []
    for number, (low, high) in enumerate(band.edges):
        inside = np.flatnonzero(of_center == number)
        columns.append(getattr(table[:, inside[inside <= 2 * max(high, low)]], reduce)(axis=1))
    return np.broadcast_to(np.column_stack(columns), (len(physics.medium.ase), len(columns)))
