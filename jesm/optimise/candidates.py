"""List the candidate connections of each pair of nodes, from the modes that reach on each route.

A connection has one lightpath, or part, for each transparent segment of its working path and of any backup. An option
is a pair's working path with its backup, if it has one. A route is the links of one lightpath, and a carrier is a
signal width in one band. The input is a table of the usable modes by [route, mode]; the output is `Candidates`.

A transparent connection is listed once for each mode that no other dominates. Where there are regenerators or backups
the combinations are too many. So for each bit rate and each aim (least cost or fewest lightpaths, and least
spectrum), dynamic programming along the path places the regenerators at the least total weight. Small problems also
get connections with more regenerators, which relax the constraint of spectrum continuity.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import islice, product

import numpy as np

from jesm.base.arrays import Array, Ragged, first_of_each
from jesm.optimise.case import Case
from jesm.optimise.records import Candidates

# The first three weights rank an aim's criteria. Each is far above all that the next can add up to.
_FIRST, _SECOND = 1e6, 1.0
_OTHER_BAND = 1e-3
_TIE = 0.01  # the weight of an installed transceiver, relative to one that must be bought
# Up to this many connections of several parts, each also comes in mixes of cheap and narrow modes. More mixes find a
# lower cost where spectrum is short, and make every search slower.
_MIXED_CONNECTIONS, _MIXES = 200, 16


def connections(case: Case, usable: Array, ends_price: Array | None = None) -> Candidates:
    """List the connections worth having, given `usable[route, mode]`. Whether they find free slots is not checked.

    Where some transceivers are installed already, `ends_price[route, mode]` is what a lightpath's two would still cost.
    No mode is then left out for a better one, which may belong to another transceiver.
    """
    size_of_option, found = np.append(case.pairs.client_gbps, -1.0)[case.option_pair], []
    for size in np.unique(case.modes.client_gbps):
        found.append(_of_options(case, size_of_option == size, usable & (case.modes.client_gbps == size), ends_price))
    every = reduce(Candidates.then, found)
    return every.take(np.argsort(every.pair, kind="stable")) if len(found) > 1 else every


def _of_options(case: Case, options: Array, usable: Array, ends_price: Array | None) -> Candidates:
    """Give the connections along these options, sorted by pair."""
    segments = case.segments
    alone = (segments.backup_of_option < 0) & options
    found = _transparent(case, usable, alone, keeps_all=ends_price is not None)
    composite = options & (~alone | (segments.stops[: len(alone)] > 1))
    if case.settings.switches and (protected := options & ~alone).any():
        found, composite = found.then(_switched(case, usable, protected)), composite & alone
        found = found.take(np.argsort(found.pair, kind="stable"))
    if not composite.any():
        return found
    regenerates, counts_cost = (segments.stops > 1).any(), case.settings.counts_cost
    aims = ["cost", "spectrum"] if counts_cost else ["parts", "spectrum"] if regenerates else ["parts"]
    if regenerates and np.count_nonzero(composite) <= _MIXED_CONNECTIONS * case.settings.effort:
        aims.append("conversion")
    tables = [usable]
    if regenerates and not segments.has_room.all():  # a regenerator gets round a lack of common slots
        tables.append(usable & segments.has_room)
    for table, aim, band in product(tables, aims, range(len(case.band.names))):
        found = found.then(_composites(case, composite, table, _weights(case, aim, band)))
        if aim == "cost" and ends_price is not None:
            each, per_link = _weights(case, aim, band)
            priced = _FIRST * ends_price / max(case.modes.price.max(), 1e-300) + _TIE * each
            found = found.then(_composites(case, composite, table, (priced, per_link)))
    found = _distinct(case, found)
    if counts_cost:
        found = _distinct(case, found.then(_mixes(case, usable, found)))
    return found.take(np.argsort(found.pair, kind="stable"))


def by_level(case: Case, step: int, levels: int, at: Callable[[Array], Candidates]) -> tuple[Candidates, Array]:
    """Collect the candidates that `at` gives for several noise levels, and the level at which each first appears.

    `at` takes a table of usable modes. Level 0 is the worst case, and the last has the least noise that `margin`
    allows.
    """
    reach, worst_nsr = case.reach, case.reach.assumed_nsr(0)
    least_nsr = reach.lone_nsr if case.settings.margin == "per_lightpath" else reach.assumed_nsr(step)
    least_nsr = np.minimum(least_nsr, worst_nsr)
    parts = np.linspace(0, 1, levels if (least_nsr < worst_nsr).any() else 1)
    each = [at(reach.usable(worst_nsr + part * (least_nsr - worst_nsr))) for part in parts]
    found = reduce(Candidates.then, each)
    level = np.repeat(np.arange(len(each)), [len(own.pair) for own in each])
    rows = first_of_each(fingerprints_of(case, found))
    rows = rows[np.argsort(found.pair[rows], kind="stable")]
    return found.take(rows), level[rows]


def connections_with_room(case: Case, usable: Array) -> Candidates:
    """List those of the `connections` whose every lightpath would find enough free slots by itself."""
    candidates = connections(case, usable)
    too_wide = ~case.segments.has_room[candidates.route.values, candidates.mode.values]
    if not too_wide.any():
        return candidates
    return candidates.take(np.flatnonzero(candidates.route.sums(too_wide.astype(int)) == 0))


def unbeaten(case: Case, usable: Array) -> Array:
    """Mark, by [row, mode], the usable modes that no other of their carrier beats in rate and (if counted) cost."""
    modes, kept = case.modes, np.zeros(usable.shape, dtype=bool)
    cost = modes.price if case.settings.counts_cost else np.zeros(len(modes.price))
    cheapest = np.full((len(usable), len(case.carriers.slots)), np.inf)
    for mode in np.lexsort((modes.threshold_db, cost, -modes.bitrate_gbps)).tolist():
        kept[:, mode] = usable[:, mode] & (cost[mode] < cheapest[:, modes.carrier[mode]])
        cheapest[kept[:, mode], modes.carrier[mode]] = cost[mode]
    return kept


def fingerprints_of(case: Case, found: Candidates) -> Array:
    """Hash each candidate's pair, routes and modes, so that duplicates can be found."""
    part = (found.route.values * len(case.modes.price) + found.mode.values) * 2 + found.backup.values
    return Ragged(found.route.start, part).fingerprints() + found.pair.astype(np.uint64)


def _distinct(case: Case, found: Candidates) -> Candidates:
    return found.take(first_of_each(fingerprints_of(case, found)))


def _mixes(case: Case, usable: Array, found: Candidates) -> Candidates:
    """List the candidates of several parts again with other combinations of modes.

    A full link may call for a costly, narrow mode on one part and on no other.
    """
    modes, band = case.modes, case.carriers.band[case.modes.carrier]
    several = np.flatnonzero(found.route.lengths > 1)
    if case.settings.switches:
        several = several[found.backup.sums(found.backup.values)[several] == 0]
    if not 0 < len(several) <= _MIXED_CONNECTIONS * case.settings.effort:
        return found.take(several[:0])
    narrow_first = np.lexsort((modes.threshold_db, modes.price, modes.slots))
    rows, mixes = [], []
    for row in several.tolist():
        choices = []
        for route, mode in found.parts(row):
            able = usable[route] & (modes.bitrate_gbps >= found.rate_gbps[row]) & (band == band[mode])
            own = narrow_first[able[narrow_first]]
            cheaper = np.diff(np.minimum.accumulate(modes.price[own]), prepend=np.inf) < 0
            choices.append(own[cheaper].tolist())
        mixes += (some := list(islice(product(*choices), _MIXES)))
        rows += [row] * len(some)
    mixed = Ragged.of(mixes)
    return replace(found.take(np.array(rows)), mode=mixed, rate_gbps=mixed.smallest(modes.bitrate_gbps))


def _transparent(case: Case, usable: Array, options: Array, keeps_all: bool = False) -> Candidates:
    """List the connections of one lightpath from end to end."""
    segments, pieces = case.segments, case.segments.pieces
    whole = (
        (pieces.begin == 0)
        & (pieces.end == segments.stops[pieces.path])
        & options[segments.option_of_path[pieces.path]]
    )
    option, route = pieces.path[whole], pieces.route[whole]
    row, mode = np.nonzero(usable[route] if keeps_all else unbeaten(case, usable[route]))
    start = np.arange(len(row) + 1)
    parts = Ragged(start, route[row]), Ragged(start, mode), Ragged(start, np.zeros_like(mode))
    return Candidates(case.option_pair[option[row]], case.modes.bitrate_gbps[mode], *parts)


def _switched(case: Case, usable: Array, options: Array) -> Candidates:
    """List the connections whose working path and backup are each one lightpath, both in the same mode."""
    segments, pieces = case.segments, case.segments.pieces
    whole, route_of_path = (
        (pieces.begin == 0) & (pieces.end == segments.stops[pieces.path]),
        np.full(len(segments.stops), -1),
    )
    route_of_path[pieces.path[whole]] = pieces.route[whole]
    option = np.flatnonzero(options)
    routes = np.column_stack([route_of_path[option], route_of_path[segments.backup_of_option[option]]])
    row, mode = np.nonzero(unbeaten(case, usable[routes].all(axis=1) & (routes >= 0).all(axis=1, keepdims=True)))
    start = 2 * np.arange(len(row) + 1)
    parts = Ragged(start, routes[row].ravel()), Ragged(start, mode.repeat(2)), Ragged(start, np.tile([0, 1], len(row)))
    return Candidates(case.option_pair[option[row]], case.modes.bitrate_gbps[mode], *parts)


def _weights(case: Case, aim: str, band: int) -> tuple[Array, Array]:
    """Return, by mode, what a lightpath weighs in a connection under this aim, and what each of its links adds."""
    modes = case.modes
    each = modes.price / max(modes.price.max(), 1e-300) if case.settings.counts_cost else np.ones(len(modes.price))
    elsewhere = _OTHER_BAND * (case.carriers.band[modes.carrier] != band)
    if aim in ("cost", "parts"):
        return _FIRST * each + elsewhere, _SECOND * modes.slots
    if aim == "spectrum":
        return _SECOND * each + elsewhere, _FIRST * modes.slots
    # Conversion favours as many lightpaths as possible, since each may then take other slots.
    return _SECOND * (each - 3) + elsewhere, _FIRST * modes.slots


def _composites(case: Case, options: Array, usable: Array, weights: tuple[Array, Array]) -> Candidates:
    """List the connections of several lightpaths along these options.

    Each option and bit rate gives its connection of least weight, unless a faster one weighs no more.
    """
    from jesm.optimise.case.regenerator_placement import choose_lightest_modes, lightest_cuts  # compiled code

    segments, pieces, modes, hops = case.segments, case.segments.pieces, case.modes, case.segments.routes.lengths
    start = np.searchsorted(pieces.path, np.arange(len(segments.stops) + 1))
    weight, mode_of_route = np.full(len(hops), np.inf), np.zeros(len(hops), np.int64)
    (lightest, need_gbps), rates = np.full((2, len(options)), np.inf), np.unique(modes.bitrate_gbps)[::-1]
    if case.settings.objective == "cost":
        need_gbps = case.pairs.demand.need_gbps(case.pairs.total_gbps)[case.option_pair]
    found, each = [_transparent(case, usable, np.zeros_like(options))], np.atleast_2d(weights[0]).astype(float)
    per_link = weights[1].astype(float)
    option_of_piece, has_changed = segments.option_of_path[pieces.path], False
    for rate_gbps, slower_gbps in zip(rates, [*rates[1:], 0.0], strict=True):
        own = np.flatnonzero(modes.bitrate_gbps == rate_gbps)
        own = own[np.argsort(-modes.threshold_db[own], kind="stable")]  # of equals, the last and most robust wins
        has_changed |= choose_lightest_modes(own, usable, each, per_link, hops, weight, mode_of_route)
        if not (has_changed and (wanted := options & (need_gbps > slower_gbps)).any()):
            continue
        total, chosen = lightest_cuts(start, pieces.begin, pieces.end, weight[pieces.route], segments.stops)
        total = np.bincount(segments.option_of_path, total, len(options))
        parts = np.bincount(option_of_piece[chosen], minlength=len(options))
        wanted &= total < lightest
        lightest[wanted] = total[wanted]
        rows = np.flatnonzero(chosen & (wanted & (parts > 1))[option_of_piece])
        found.append(_of_pieces(case, rows, mode_of_route))
    return reduce(Candidates.then, found)


def _of_pieces(case: Case, rows: Array, mode_of_route: Array) -> Candidates:
    """Make a connection for each option that these pieces (transparent segments of its paths) cover."""
    segments = case.segments
    rows = rows[np.argsort(segments.option_of_path[segments.pieces.path[rows]], kind="stable")]
    path, route = segments.pieces.path[rows], segments.pieces.route[rows]
    option, parts = np.unique(segments.option_of_path[path], return_counts=True)
    mode, backup = Ragged.counted(parts, mode_of_route[route]), (path != segments.option_of_path[path]).astype(np.int64)
    rate_gbps = mode.smallest(case.modes.bitrate_gbps)
    return Candidates(
        case.option_pair[option], rate_gbps, mode._replace(values=route), mode, mode._replace(values=backup)
    )
