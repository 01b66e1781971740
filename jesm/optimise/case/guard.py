"""This module estimates how many slots of each link can be lit before a channel in service would fail."""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case


def slot_limits(case: Case) -> Array:
    """Count the slots that the power limits and the lit channels' margins leave at the uniform PSD, by [link, band].

    The margins' part is an estimate, which keeps the provisioner from crowding links that have little to give. It takes
    new lightpaths to lie as far from each lit channel as they can. Spacing then holds them to the exact model.
    """
    limits, lit, physics = case.line_system.power.slot_limits(), case.lit, case.physics
    if case.band_slots is not None:
        limits = np.minimum(limits, case.band_slots)
    guarded = np.flatnonzero(lit.guarded)
    if not len(guarded):
        return limits
    medium, carriers = physics.medium, case.carriers
    densest = np.argmax(carriers.baud_gbd / carriers.slots)
    shape, center = physics.carriers.of_mode[lit.mode], physics.center(lit.mode, lit.first_slot)
    slot_center = 2 * np.arange(case.band.slots) + 1
    most = np.full(case.link_count, case.band.slots)
    for channel, allowed in zip(guarded.tolist(), lit.headroom[guarded].tolist(), strict=True):
        links = lit.routes.row(channel)
        coupling = medium.xci[medium.profile[links], shape[channel], carriers.shape[densest]]
        nsr_per_slot = coupling[:, np.abs(slot_center - center[channel])] * medium.strength[links, None]
        nsr_per_slot = np.where(case.grid.free[links], nsr_per_slot * case.psd**2 / carriers.slots[densest], np.inf)
        added = np.cumsum(np.sort(nsr_per_slot, axis=1), axis=1)  # [link, slots lit − 1]
        lit_alike = np.fmax.accumulate(np.where(np.isinf(added), 0.0, added), axis=1).sum(axis=0)
        on_one_link = np.minimum((added <= allowed).sum(axis=1), carriers.slots.max())
        np.minimum.at(most, links, np.maximum((lit_alike <= allowed).sum(), on_one_link))
    most = np.minimum(most, most[case.grid.other_way])
    # The lit channels do not mind which band is used, so the bands share a link's limit by their room.
    over = np.maximum(limits.sum(axis=1) / np.maximum(most, 1e-9), 1.0)
    shared = np.maximum(limits / over[:, None], np.minimum(most, carriers.slots.max())[:, None])
    return np.minimum(limits, np.floor(shared + 1e-9).astype(np.int64))
