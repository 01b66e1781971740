"""From the modes that each route can use to the connections that each pair can have."""

from dataclasses import replace
from itertools import islice, product

import numpy as np

from jesm.base.arrays import Array, Ragged, first_of_each
from jesm.network.band import room
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates

# In choosing a connection's parts these rank the aims, each far above all that the next can add up to.
_FIRST, _SECOND = 1e8, 1.0
_OTHER_BAND = 1e-3
# Up to this many connections of several parts, each also comes in mixes of cheap and narrow modes. More mixes find a
# lower cost where spectrum is short, and make every search slower.
_MIXED_CONNECTIONS, _MIXES = 200, 16


def connections(case: Case, usable: Array) -> Candidates:
    """The connections worth having, given `usable[route, mode]`. Whether there are slots for them is not asked."""
    ways = case.ways
    alone = (ways.backup_of_option < 0) & (case.option_pair >= 0)
    found = _transparent(case, usable, alone)
    composite = (case.option_pair >= 0) & (~alone | (ways.stops[: len(alone)] > 1))
    if not composite.any():
        return found
    for rate_gbps in np.unique(case.modes.bitrate_gbps):
        for cost_first in (True, False) if case.settings.counts_cost else (False,):
            for band in range(len(case.band.names)):
                mode, weight = _part_choices(case, usable, rate_gbps, cost_first, band)
                found = found.then(_composite(case, composite, mode, weight))
    found = _distinct(case, found)
    if case.settings.counts_cost:
        found = _distinct(case, found.then(_mixes(case, usable, found)))
    else:  # as few regenerators as will do
        fewest = np.full(case.pairs.count, np.iinfo(np.int64).max)
        np.minimum.at(fewest, found.pair, found.route.lengths)
        found = found.take(np.flatnonzero(found.route.lengths == fewest[found.pair]))
    return found.take(np.argsort(found.pair, kind="stable"))


def with_room(case: Case, candidates: Candidates) -> Candidates:
    """Those whose parts would each fit the packed layout if no other new lightpath were there."""
    mode, routes = candidates.mode.values, case.ways.routes.take(candidates.route.values)
    row, open_slots = case.grid.along(case.grid.packable, routes, case.modes.carrier[mode])
    too_wide = room(open_slots).max(axis=1, initial=0)[row] < case.modes.slots[mode]
    if not too_wide.any():
        return candidates
    return candidates.take(np.flatnonzero(candidates.route.sums(too_wide.astype(int)) == 0))


def unbeaten(case: Case, usable: Array) -> Array:
    """[row, mode]: the usable modes that no other of their carrier beats in rate and, where it counts, in cost."""
    modes, kept = case.modes, np.zeros(usable.shape, dtype=bool)
    cost = modes.cost if case.settings.counts_cost else np.zeros(len(modes.cost))
    cheapest = np.full((len(usable), len(case.carriers.slots)), np.inf)
    for mode in np.lexsort((modes.threshold_db, cost, -modes.bitrate_gbps)).tolist():
        kept[:, mode] = usable[:, mode] & (cost[mode] < cheapest[:, modes.carrier[mode]])
        cheapest[kept[:, mode], modes.carrier[mode]] = cost[mode]
    return kept


def _distinct(case: Case, found: Candidates) -> Candidates:
    part = (found.route.values * len(case.modes.cost) + found.mode.values) * 2 + found.backup.values
    return found.take(first_of_each(Ragged(found.route.start, part).fingerprints() + found.pair.astype(np.uint64)))


def _mixes(case: Case, usable: Array, found: Candidates) -> Candidates:
    """The same routes with other modes. A full link may call for a dear, narrow mode on one part and on no other."""
    modes, band = case.modes, case.carriers.band[case.modes.carrier]
    several = np.flatnonzero(found.route.lengths > 1)
    if not 0 < len(several) <= _MIXED_CONNECTIONS * case.settings.effort:
        return found.take(several[:0])
    narrow_first = np.lexsort((modes.threshold_db, modes.cost, modes.slots))
    rows, mixes = [], []
    for row in several.tolist():
        choices = []
        for route, mode in zip(found.route.row(row), found.mode.row(row), strict=True):
            able = usable[route] & (modes.bitrate_gbps >= found.rate_gbps[row]) & (band == band[mode])
            own = narrow_first[able[narrow_first]]
            cheaper = np.diff(np.minimum.accumulate(modes.cost[own]), prepend=np.inf) < 0
            choices.append(own[cheaper].tolist())
        mixes += (some := list(islice(product(*choices), _MIXES)))
        rows += [row] * len(some)
    mixed = Ragged.of(mixes)
    return replace(found.take(np.array(rows)), mode=mixed, rate_gbps=mixed.smallest(modes.bitrate_gbps))


def _transparent(case: Case, usable: Array, options: Array) -> Candidates:
    """One lightpath from end to end."""
    ways, pieces = case.ways, case.ways.pieces
    whole = (pieces.begin == 0) & (pieces.end == ways.stops[pieces.path]) & options[ways.option_of_path[pieces.path]]
    option, route = pieces.path[whole], pieces.route[whole]
    row, mode = np.nonzero(unbeaten(case, usable[route]))
    start = np.arange(len(row) + 1)
    parts = Ragged(start, route[row]), Ragged(start, mode), Ragged(start, np.zeros_like(mode))
    return Candidates(case.option_pair[option[row]], case.modes.bitrate_gbps[mode], *parts)


def _part_choices(case: Case, usable: Array, rate_gbps: float, cost_first: bool, band: int) -> tuple[Array, Array]:
    """[route]: the best mode that has at least this rate, and its weight in a path; inf where there is none."""
    modes = case.modes
    spectrum = np.outer(case.ways.routes.lengths, modes.slots).astype(float)
    cost = modes.cost / max(modes.cost.max(), 1e-300)
    if cost_first:
        weight = _FIRST * cost + _SECOND * spectrum
    elif case.settings.counts_cost:
        weight = _FIRST * spectrum + _SECOND * cost
    else:
        weight = _FIRST + _SECOND * spectrum  # every part counts alike, so that there are few
    weight = weight + _OTHER_BAND * (case.carriers.band[modes.carrier] != band)
    weight = np.where(usable & (modes.bitrate_gbps >= rate_gbps), weight, np.inf)
    robust_first = np.argsort(modes.threshold_db, kind="stable")
    mode = robust_first[weight[:, robust_first].argmin(axis=1)]
    return mode, weight[np.arange(len(mode)), mode]


def _lightest_cuts(case: Case, weight: Array) -> Ragged:
    """[path]: the routes that cover it at the least total weight, in order; none if it cannot be covered."""
    pieces, stops = case.ways.pieces, case.ways.stops
    total = np.full((len(stops), stops.max() + 1), np.inf)
    total[:, 0] = 0.0
    last = np.zeros(total.shape, dtype=np.int64)  # the piece that arrives at each stop
    finite = np.flatnonzero(np.isfinite(weight[pieces.route]))
    arriving = Ragged.grouped(pieces.end[finite], total.shape[1])
    for stop in range(1, total.shape[1]):
        rows = finite[arriving.row(stop)]
        path = pieces.path[rows]
        value = total[path, pieces.begin[rows]] + weight[pieces.route[rows]]
        np.minimum.at(total[:, stop], path, value)
        best = value == total[path, stop]
        last[path[best], stop] = rows[best]
    path = np.flatnonzero(np.isfinite(total[np.arange(len(stops)), stops]))
    reached, chosen = stops[path], [np.zeros(0, dtype=np.int64)]
    while len(path):
        chosen.append(last[path, reached])
        reached = pieces.begin[chosen[-1]]
        path, reached = path[reached > 0], reached[reached > 0]
    rows = np.sort(np.concatenate(chosen))
    return Ragged.counted(np.bincount(pieces.path[rows], minlength=len(stops)), pieces.route[rows])


def _composite(case: Case, options: Array, mode_of_route: Array, weight: Array) -> Candidates:
    """For each of these options, its lightest connection."""
    cuts, backup_path = _lightest_cuts(case, weight), case.ways.backup_of_option
    covered = cuts.lengths > 0
    option = np.flatnonzero(options & covered[: len(options)] & ((backup_path < 0) | covered[backup_path]))
    both = np.column_stack([option, backup_path[option]]).ravel()
    role = np.tile([0, 1], len(option))[both >= 0]
    parts = cuts.take(both[both >= 0])
    start = np.append(parts.start[:-1][role == 0], len(parts.values))
    mode = Ragged(start, mode_of_route[parts.values])
    rate_gbps = mode.smallest(case.modes.bitrate_gbps)
    return Candidates(
        case.option_pair[option], rate_gbps, Ragged(start, parts.values), mode, Ragged(start, role[parts.owners])
    )
