"""Channel spacing optimisation (CSO) moves the carriers in frequency to maximise the least residual margin.

It takes lightpaths that the provisioner has packed side by side, and returns them with new first slots. Routes, modes
and powers stay. It starts from an even stretch of the packed layout over the band and, for a small plan, also from the
paper's LP (program.py). Each start is improved by local search on the exact GN model, which descends on a soft maximum
of *usage*: a lightpath's required SNR times its NSR (noise-to-signal ratio). Last, unless the plan clearly fails,
the lightpaths that have margin to spare are moved apart.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import program
from jesm.optimise.spacing.order import Order, stretched
from jesm.optimise.spacing.spectrum import Spectrum

_ROUNDS = 30  # more raise the sharpness in smaller steps
_TRIES_PER_LIGHTPATH = 4  # in a round
# The work of one descent, counted in pairs of lightpaths that share a link. It gets the larger amount where XCI is
# strong, or where an earlier descent has left the plan just short of passing.
_USUAL_WORK, _MOST_WORK = 4e7, 1.2e8
_RETRIED_MISS_DB = (0.1, 0.03, 0.015, 0.015)  # each is a further descent, for a plan that fails by less than this
_SHARPNESS = (20, 400)  # the soft maximum's exponent: at first every lightpath counts, and at the end only the worst
_SMALL_LP = 100  # lightpaths. The LP takes seconds for thousands, and adds little to the stretch.
_MIDDLING_LP, _NEAR_MISS_DB = 2500, 0.1  # up to this size a plan gets the LP's layout too, if it fails so narrowly
_SPREAD_ROUNDS, _SPREAD_WORK = 4, 4e6


def cso(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Return the best layout found, which is never worse than the packed layout or its even stretch.

    The LP's layout alone can be worse, since the LP sees only near neighbours.
    """
    starts = lightpaths, stretched(case, lightpaths)
    best = _improved(case, max(starts, key=lambda layout: measures.least_margin_db(case, layout)))
    for retry, miss_db in enumerate(_RETRIED_MISS_DB, 1):
        if -miss_db < measures.least_margin_db(case, best) < 0:
            best = _improved(case, best, retry)
    is_near_miss = -_NEAR_MISS_DB < measures.least_margin_db(case, best) < 0
    if len(lightpaths.route) <= (_MIDDLING_LP if is_near_miss else _SMALL_LP) * case.settings.effort:
        order = Order(case, lightpaths)
        solved, note = program.solve(case, lightpaths, order, order.touching_gap, np.full(len(order.lower), np.inf))
        if solved is not None:
            rounded = replace(lightpaths, first_slot=order.nearest(solved, order.touching_gap))
            best = max(best, _improved(case, rounded), key=lambda layout: measures.least_margin_db(case, layout))
        best = best.with_note(note)
    return spread(case, best) if measures.least_margin_db(case, best) > -_NEAR_MISS_DB else best


def _thresholds(case: Case, lightpaths: Lightpaths, spectrum: Spectrum) -> tuple[Array, Array]:
    """Return the required SNR, as a ratio, and the transmitter's NSR, for each row of the spectrum."""
    threshold = np.append(case.reach.threshold[lightpaths.route, lightpaths.mode], spectrum.lit_threshold)
    return threshold, np.append(case.reach.transmitter[lightpaths.mode], spectrum.lit_transmitter)


def _improved(case: Case, lightpaths: Lightpaths, retry: int = 0) -> Lightpaths:
    """Raise the least residual margin, by descending on a soft maximum of usage that sharpens round by round."""
    spectrum = Spectrum(case, lightpaths, np.random.default_rng([case.settings.seed, retry]))
    threshold, transmitter = _thresholds(case, lightpaths, spectrum)
    size, effort = spectrum.size, case.settings.effort
    work = _MOST_WORK if retry or spectrum.has_strong_xci else _USUAL_WORK
    rounds = int(np.clip(work * effort / (spectrum.pairings * (2 + _TRIES_PER_LIGHTPATH)), 6, _ROUNDS))
    tries = 1 + int(effort * min(max(_TRIES_PER_LIGHTPATH * size, 2000), work * size / (rounds * spectrum.pairings)))
    best, least = lightpaths.first_slot, np.inf
    for sharpness in [*np.geomspace(*_SHARPNESS, rounds), 0.0]:
        usage = threshold * (spectrum.nsr + transmitter)
        if usage.max() < least:
            best, least = spectrum.first.copy(), usage.max()
        if sharpness:
            weight = (usage / usage.max()) ** sharpness / spectrum.nsr + 1e-200
            spectrum.update(weight, exact=False)
            spectrum.move(weight, sharpness, tries)
            spectrum.update(weight)
    return replace(lightpaths, first_slot=best)


def spread(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Move apart the lightpaths that have slack, without lowering the least residual margin."""
    spectrum = Spectrum(case, lightpaths, np.random.default_rng(case.settings.seed))
    threshold, transmitter = _thresholds(case, lightpaths, spectrum)
    worst = (threshold * (spectrum.nsr + transmitter)).max()
    # Where the line's response follows the load, a move's effect is known less well, so it gets less room.
    room = 0.8 if case.physics.line.follows_load else 1 - 1e-9
    size, best = spectrum.size, lightpaths.first_slot
    tries = min(max(_TRIES_PER_LIGHTPATH * size, 2000), _SPREAD_WORK * size / spectrum.pairings)
    for _ in range(_SPREAD_ROUNDS):
        weight = 1 / spectrum.nsr
        spectrum.update(weight, exact=False)
        most_nsr = spectrum.nsr + room * (worst / threshold - transmitter - spectrum.nsr)
        spectrum.move(weight, 1.0, 1 + int(case.settings.effort * tries), most_nsr)
        spectrum.update(weight)
        if (threshold * (spectrum.nsr + transmitter)).max() <= worst:
            best = spectrum.first.copy()
        else:
            spectrum.first, room = best.copy(), room / 3
            spectrum.update(weight)
    return replace(lightpaths, first_slot=best)
