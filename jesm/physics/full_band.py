"""This module computes the SNR at full load: with dummy channels (fillers) in every gap of every link in use."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import without_slots
from jesm.physics.snr import Physics


def snr_when_full(
    physics: Physics,
    routes: Ragged,
    mode: Array,
    first_slot: Array,
    psd: Array,
    filler_psd: float,
    links: Array | None = None,
) -> tuple[Array, Array]:
    """Return each lightpath's SNR in dB and received power in dBm.

    Each filler has `filler_psd` and runs over one link. If `links` are given, no others are filled.
    """
    link, filler, slot = _fillers(physics, routes, mode, first_slot, routes.values if links is None else links)
    noise = physics.noise(
        routes.then(Ragged.counted(np.ones(len(link), dtype=np.int64), link)),
        np.append(mode, filler),
        np.append(first_slot, slot),
        np.append(psd, np.full(len(link), filler_psd)),
    )
    return noise.snr_db[: len(mode)], noise.received_dbm[: len(mode)]


def _fillers(physics: Physics, routes: Ragged, mode: Array, first_slot: Array, links: Array) -> Array:
    """Fill each gap with the offered modes that fit it, those with most baud rate per slot first.

    Return three rows, with a column for each filler: its link, its mode and its first slot.
    """
    modes, band = physics.inputs.modes, physics.band
    low, links = np.floor(first_slot).astype(int), np.unique(links)
    free = without_slots(physics.allowed.passband & band.usable, routes, low, modes.slots[mode] + (first_slot > low))
    free, found = band.in_whole_channels(free[links]), [np.zeros((3, 0), dtype=np.int64)]
    offered = np.flatnonzero(modes.offered)
    densest_first = offered[np.argsort(-(modes.baud_gbd / modes.slots)[offered], kind="stable")]
    for low_slot, high_slot in band.edges.tolist():
        changes = np.diff(free[:, low_slot:high_slot].astype(np.int8), axis=1, prepend=0, append=0)
        (gap_link, start), end = np.nonzero(changes > 0), np.nonzero(changes < 0)[1]
        for filler in densest_first.tolist():
            count = (end - start) // modes.slots[filler]
            placed = Ragged.counted(count)
            gap = placed.owners
            slot = low_slot + start[gap] + (placed.values - placed.start[gap]) * modes.slots[filler]
            found.append(np.array([links[gap_link[gap]], np.full(len(gap), filler), slot]))
            start = start + count * modes.slots[filler]
    return np.hstack(found)
