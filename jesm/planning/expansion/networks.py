"""Gives the inputs on a network with some additions, and the widest problem, in which all of them may be made."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import Band
from jesm.model.expansion import Additions, Expanded, expanded, first_years, has_links_to_come
from jesm.model.inputs import Inputs
from jesm.optimise.case.line_system import LineSystem
from jesm.physics.snr import Physics
from jesm.physics.starting_power import starting_psd
from jesm.settings import Settings


def may_expand(inputs: Inputs, settings: Settings) -> bool:
    return bool(settings.expansion) or has_links_to_come(inputs)


def network_with(inputs: Inputs, settings: Settings, additions: Additions) -> Expanded:
    """Give the inputs with what is there in the first year, and with these additions.

    An added fibre has no readings, so the line is fitted again. If nothing is there, the first year's candidates are.
    """
    links, bands = inputs.network.links, Band.of(settings).names
    if not (len(additions.link) or has_links_to_come(inputs)):
        return Expanded(inputs, np.arange(len(links.source)), np.zeros(len(links.source), dtype=np.int64))
    is_first = first_years(inputs) == 0
    if not (len(additions.link) or (is_first & ~links.is_new).any()):
        additions = _in_place(inputs, links.pair_carries(bands) & is_first[:, None])
        if not len(additions.link):  # none has a planned band both ways, and a network must have some link
            additions = Additions.of((pair, 0, -1) for pair in links.pair[is_first].tolist())
    found = expanded(inputs, bands, additions)
    if not inputs.calibration:
        return found
    from jesm.physics.fitting import calibrate  # only now, since it needs SciPy

    physics, readings = Physics(found.inputs, settings), inputs.calibration.readings
    calibration = calibrate(physics, readings.mode, readings.measured_db, starting_psd(physics))
    return found._replace(inputs=replace(found.inputs, calibration=calibration))


def _in_place(inputs: Inputs, is_added: Array) -> Additions:
    pair = inputs.network.links.pair
    return Additions.of((int(pair[link]), 0, band) for link, band in np.argwhere(is_added).tolist())


def every_addition_in_place(inputs: Inputs, settings: Settings) -> Additions:
    """List every band that each of the user's links has or may get."""
    carries = inputs.network.links.pair_carries(Band.of(settings).names)
    return _in_place(inputs, carries | ("bands" in settings.expansion))


def room_for_pairs(inputs: Inputs, settings: Settings) -> Array:
    """Count the fibre pairs that may be added beside each link."""
    links = inputs.network.links
    room = np.maximum(settings.max_fibres - np.bincount(links.original, minlength=len(links.source)), 0)
    return room * (links.beside < 0) * ("fibres" in settings.expansion)


def widest_inputs(inputs: Inputs, settings: Settings) -> Inputs:
    """Give the inputs with every link of the user's, each with every band that it may get."""
    links, additions = inputs.network.links, every_addition_in_place(inputs, settings)
    never_used = [(own, 0, -1) for own in np.setdiff1d(links.pair, additions.link).tolist()]
    return network_with(inputs, settings, Additions.of([*additions.rows, *never_used])).inputs


def widest_line_system(inputs: Inputs, settings: Settings, psd: float) -> LineSystem:
    """Give the line system that a proof must assume. The pairs that may be added are counted, and not listed.

    Under a calibration an added pair may be less noisy than its cable, so one is listed to stand for them all.
    """
    additions, room = every_addition_in_place(inputs, settings), room_for_pairs(inputs, settings)
    copies = [(link, 1, band) for link, _, band in additions.rows if room[link] and inputs.calibration]
    found = network_with(inputs, settings, Additions.of([*additions.rows, *copies]))
    line_system = LineSystem(found.inputs, settings, psd)
    line_system.more_pairs = (room[found.link] - 1) * found.copy if copies else room[found.link]
    return line_system
