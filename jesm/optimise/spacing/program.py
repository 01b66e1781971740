"""The paper's spacing LP (its Phase 4) places the carriers so that the least residual margin is largest.

It takes lightpaths in a fixed order on each link, and returns a fractional first slot for each. It minimises the
largest product of a lightpath's required SNR (its threshold) and its NSR (noise-to-signal ratio). The cross-channel
interference (XCI) between two lightpaths is a piecewise-linear function of their distance Δf. HiGHS solves the LP by
its interior-point method.

Two things differ in form from the paper. Links are weighted by their noise, as the paper's SNR formula has it, where
its LP adds them unweighted. And η ≥ a·Δf + b for five lines is written as five bounded pieces of Δf with falling gains,
which has the same optimum and a fifth of the rows.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case
from jesm.optimise.linear import Program
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing.order import Order

PIECES = 5


def solve(
    case: Case, lightpaths: Lightpaths, order: Order, least_gap: Array, most_gap: Array
) -> tuple[Array | None, str]:
    """Return fractional first slots, or None and a note that says why there are none.

    `least_gap` and `most_gap` limit the difference in first slot between each two of `order`'s neighbours. The note is
    empty if no two lightpaths share a link.
    """
    size, medium, most_pairs = len(order.packed), case.physics.medium, case.settings.spacing_lp_max_pairs
    per_link = order.on_link.lengths
    places = 2 if case.settings.spacing_neighbours == "nearest" else int(per_link.max())
    too_large = "The spacing LP was left out: it has more interfering pairs than spacing_lp_max_pairs."
    if per_link.max() * min(places, per_link.max() - 1) > 2 * most_pairs:
        return None, too_large
    lower, upper, link = (np.concatenate(part) for part in zip(*map(order.apart, range(1, places + 1)), strict=True))
    pairs, pair = np.unique(lower * size + upper, return_inverse=True)
    if len(pairs) > most_pairs:
        return None, too_large
    if not len(pairs):
        return None, ""
    low, high = np.divmod(pairs, size)

    # XCI falls roughly as 1/Δf, so the break points are geometric, out to where the band lets these two go.
    touching = order.width[low] + order.width[high]  # in half slots, as the XCI table is
    rank = np.unique(np.concatenate([order.packed, order.packed + order.width]))
    spread = 4 * case.band.slots / (rank[-1] - rank[0])
    packed_distance = 2 * (order.packed[high] - order.packed[low]) + order.width[high] - order.width[low]
    far = np.clip(spread * packed_distance, touching + PIECES, None)
    breaks = np.round(touching[:, None] * (far / touching)[:, None] ** np.linspace(0, 1, PIECES + 1))
    breaks = np.minimum(np.maximum(breaks, touching[:, None] + np.arange(PIECES + 1)), 2 * case.band.slots).astype(int)

    program = Program()
    worst = program.columns([0.0], np.inf, 1.0)
    first = program.columns(order.low, order.high - order.width)
    piece = program.columns(0, np.diff(breaks).ravel() / 2).reshape(-1, PIECES)
    # The pieces take up the room between two lightpaths; that they are not negative keeps them from overlapping.
    between = program.rows(order.width[low], np.inf)
    program.put(between, first[high], 1.0)
    program.put(between, first[low], -1.0)
    program.put(between[:, None], piece, -1.0)
    limited = (least_gap > order.touching_gap) | np.isfinite(most_gap)
    gaps = program.rows(least_gap[limited], most_gap[limited])
    program.put(gaps, first[order.upper[limited]], 1.0)
    program.put(gaps, first[order.lower[limited]], -1.0)

    own, psd, route, reach = case.modes.carrier[lightpaths.mode], lightpaths.psd, lightpaths.route, case.reach
    carrier, threshold = case.carriers.shape[own], reach.threshold[route, lightpaths.mode]
    noise = reach.linear_nsr[route, own] + reach.total(case.line_system.sci)[route, own] * psd**2
    noise += reach.transmitter[lightpaths.mode]
    slopes = []
    for victim, other, victim_of_pair in ((lower, upper, low), (upper, lower, high)):
        curve = medium.xci[medium.profile[link, None], carrier[victim, None], carrier[other, None], breaks[pair]]
        nsr = np.zeros(breaks.shape)
        np.add.at(nsr, pair, curve * (medium.strength[link] * psd[other] ** 2)[:, None])
        noise += np.bincount(victim_of_pair, nsr[:, 0], size)
        slopes.append((victim_of_pair, np.diff(nsr) / np.maximum(np.diff(breaks), 1) * 2))
    quality = program.rows(-np.inf, -threshold * noise)
    program.put(quality, worst, -1.0)
    for victim, slope in slopes:
        program.put(quality[victim, None], piece, slope * threshold[victim, None])

    # Stopping at 1% (0.04 dB) with no crossover leaves the solution well inside the feasible set, so lightpaths with
    # slack spread out too. On the exact model that beats the vertex. HiGHS calls such a solution "Unknown".
    loose = {"ipm_optimality_tolerance": 1e-2, "primal_feasibility_tolerance": 1e-3, "dual_feasibility_tolerance": 1e-3}
    found, status = program.solve(False, approximate=True, solver="ipm", run_crossover="off", presolve="off", **loose)
    if found is None or status not in ("Optimal", "Unknown") or not np.isfinite(found).all():
        return None, f"The spacing LP gave no layout: HiGHS reported '{status}'."
    return found[first], ""
