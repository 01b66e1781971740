"""Channel spacing optimisation: the paper's LP, rounded to the grid, then improved on the exact model."""

from dataclasses import replace

import numpy as np

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import lp
from jesm.optimise.spacing.order import Order
from jesm.optimise.spacing.spectrum import Spectrum

_ROUNDS = 40
_TRIES_PER_LIGHTPATH = 4
_MOST_WORK = 2e8


def cso(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Never worse than the packed layout or its even stretch: the LP sees only near neighbours, and can be."""
    order = Order(case, lightpaths)
    solved, note = lp.solve(case, lightpaths, order, order.touching_gap, np.full(len(order.lower), np.inf))
    wanted = [layout for layout in (order.stretched(), solved) if layout is not None]
    starts = [lightpaths, *(replace(lightpaths, first_slot=order.nearest(w, order.touching_gap)) for w in wanted)]
    start = max(starts, key=case.least_q_db)
    return max(start, _improve(case, start), key=case.least_q_db).with_note(note)


def _improve(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Descend on a soft maximum of threshold × noise that hardens round by round."""
    spectrum = Spectrum(case, lightpaths, np.random.default_rng(case.settings.seed))
    threshold, transmitter = (
        case.reach.threshold[lightpaths.route, lightpaths.mode],
        case.reach.transmitter[lightpaths.mode],
    )
    size = len(threshold)
    rounds = int(np.clip(_MOST_WORK / (spectrum.pairings * (2 + _TRIES_PER_LIGHTPATH)), 6, _ROUNDS))
    tries = int(min(max(_TRIES_PER_LIGHTPATH * size, 2000), _MOST_WORK * size / (rounds * spectrum.pairings)))
    best, least = lightpaths.first_slot, np.inf
    for sharpness in [*np.geomspace(20, 400, rounds), 0.0]:
        strain = threshold * (spectrum.nsr + transmitter)
        if strain.max() < least:
            best, least = spectrum.first.copy(), strain.max()
        if sharpness:
            weight = (strain / strain.max()) ** sharpness / spectrum.nsr + 1e-200
            spectrum.update(weight)
            spectrum.move(weight, sharpness, tries)
            spectrum.update(weight)
    return replace(lightpaths, first_slot=best)
