"""This module lists the transparent segments that a lightpath may run over.

Each candidate of a node pair, an *option*, has a working path and perhaps a backup. A path's *stops* are its two ends
and the regenerator sites between them, and a *piece* is a loop-free stretch from one stop to a later one. Pieces with
the same links share one *route*, so that its noise is computed once. Without regenerators each path is one piece.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged, fingerprints, undb
from jesm.model.routes import Routes
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.pairs import Pairs

# Up to this many, every stretch between two stops is a piece. Past it a path is only cut evenly: for each of a few
# rates, into so many parts more than that rate needs at the worst-case margin.
_MOST_PIECES, _MOST_RATES = 200_000, 5
_MORE_PARTS = {"cost": (-1, 0), "throughput": (-1, 0, 10_000)}


class Pieces(NamedTuple):
    """This table lists the pieces of each path, sorted by path and `end`."""

    path: Array
    begin: Array  # numbers of stops, from 0
    end: Array
    route: Array


class Segments:
    """This holds the pieces of all options, and their routes. Each row of `Routes` is an option."""

    def __init__(self, line_system: LineSystem, options: Routes) -> None:
        self._line_system = line_system
        protected = np.flatnonzero(options.backup.lengths)
        paths = options.links.then(options.backup.take(protected))
        self.option_of_path = np.concatenate([np.arange(len(options.source)), protected])
        self.backup_of_option = np.full(len(options.source), -1)  # its working path has the option's own number
        self.backup_of_option[protected] = len(options.source) + np.arange(len(protected))
        links = line_system.inputs.network.links
        if line_system.regenerator_sites.any() or len(protected):
            self.pieces, routes = _cut(line_system, paths, options.take(self.option_of_path))
        else:
            path = np.arange(len(paths.lengths))
            self.pieces, routes = Pieces(path, np.zeros_like(path), np.ones_like(path), path), paths
        self.stops = np.ones(len(paths.lengths), dtype=np.int64)  # [path]: the number of its last stop
        self.stops += paths.total(line_system.regenerator_sites[links.target].astype(np.int64))
        self.stops -= line_system.regenerator_sites[links.target][paths.lasts]
        # The fibres of each direction, and the links whose spectrum they take: with `bidirectional`, whole cables.
        self.directions = [routes]
        if line_system.settings.bidirectional:
            mirrored = routes.start[routes.owners] + routes.start[routes.owners + 1] - 1 - np.arange(len(routes.values))
            self.directions.append(Ragged(routes.start, links.reverse[routes.values[mirrored]]))
        self.routes = Ragged(routes.start, line_system.grid.cable[routes.values])

    @cached_property
    def has_room(self) -> Array:
        """Tell whether a lone new lightpath would find enough free slots in the packed layout, by [route, mode]."""
        from jesm.optimise.case.free_slots import longest_runs  # it loads compiled code

        grid, carriers = self._line_system.grid, self._line_system.carriers
        longest: Array = longest_runs(grid.packable, *self.routes, carriers.low_slot, carriers.high_slot)
        return (longest >= carriers.slots)[:, self._line_system.modes.carrier]

    def one_way(self, route: Array) -> Ragged:
        """Return the fibres of these routes in order of travel: all routes out, and then all of them back."""
        out = self.directions[0].take(route)
        return out if len(self.directions) == 1 else out.then(self.directions[1].take(route))


def _cut(line_system: LineSystem, paths: Ragged, options: Routes) -> tuple[Pieces, Ragged]:
    """Return the loop-free pieces of every path, and their distinct routes. `options` has a row for each path."""
    links = line_system.inputs.network.links
    is_stop = line_system.regenerator_sites[links.target][paths.values]
    is_stop[paths.start[1:] - 1] = True
    after = np.flatnonzero(is_stop) + 1  # in `paths.values`, for each stop but a path's first
    path = paths.owners[after - 1]
    stops = Ragged.counted(np.bincount(path, minlength=len(paths.lengths)))
    number = stops.values - stops.start[path] + 1
    loop_free = _loop_free_from(paths, links.source, links.target)[after - 1]
    earliest = np.where(loop_free > paths.start[path], np.searchsorted(after, loop_free) - stops.start[path] + 1, 0)
    earliest = np.minimum(earliest, number)
    if (number - earliest).sum() <= max(_MOST_PIECES * line_system.settings.effort, len(number)):
        earlier = Ragged.counted(number - earliest)
        stop = earlier.owners
        begin = earlier.values - earlier.start[stop] + earliest[stop]
    else:
        from jesm.optimise.case.regenerator_placement import even_cuts  # it loads compiled code

        more_parts, size, keys = np.array(_MORE_PARTS[line_system.settings.objective]), number.max() + 1, []
        for impairment, wanted in _link_impairments(line_system, options):
            accumulated = np.append(0.0, np.cumsum(impairment[paths.values]))
            so_far = accumulated[after] - accumulated[paths.start[path]]
            own, begin, end = even_cuts(stops.start, so_far, earliest, wanted, more_parts).T
            keys.append((stops.start[own] + end - 1) * size + begin)
        stop, begin = np.divmod(np.unique(np.concatenate(keys)), size)
    low = np.where(begin == 0, paths.start[path[stop]], after[np.maximum(stop - number[stop] + begin, 0)])
    high = after[stop]
    summed = np.concatenate([np.zeros(1, np.uint64), np.cumsum(fingerprints(paths.values))])
    _, first, route = np.unique(summed[high] - summed[low], return_index=True, return_inverse=True)
    routes = Ragged.counted(high[first] - low[first])
    entries = routes.values - routes.start[routes.owners] + low[first][routes.owners]
    return Pieces(path[stop], begin, number[stop], route), Ragged(routes.start, paths.values[entries])


def _link_impairments(line_system: LineSystem, options: Routes) -> Iterator[tuple[Array, Array]]:
    """Yield for a few rates each link's fraction of the reach, and the options that could want that rate."""
    noise = line_system.worst_case_noise
    each_link = Ragged.counted(np.ones(len(noise), dtype=np.int64))
    tolerated_nsr = undb(-line_system.thresholds_db(each_link))
    impairment = np.minimum(noise[:, line_system.modes.carrier] / np.maximum(tolerated_nsr, 1e-30), 1e3)
    for mode, listed in enumerate(line_system.modes.listed.tolist()):
        if (table := line_system.physics.receivers.penalty_tables[listed].get("cd_ps_per_nm")) is not None:
            part = np.abs(line_system.physics.line.dispersion).max(axis=1) / max(table[0, -1], 1e-3)
            impairment[:, mode] = np.maximum(impairment[:, mode], part)
    rates, need_gbps = np.unique(line_system.modes.bitrate_gbps), np.full(len(options.source), np.inf)
    if line_system.settings.objective == "cost":
        pairs = Pairs(line_system, options.outcome)
        need_gbps = pairs.demand.need_gbps(pairs.total_gbps)[pairs.of(options)]
        rates = rates[: np.searchsorted(rates, need_gbps.max()) + 1]
    rates = np.unique(rates[np.linspace(0, len(rates) - 1, _MOST_RATES).round().astype(int)])
    for rate_gbps, slower_gbps in zip(rates, [-1.0, *rates[:-1]], strict=True):
        able = impairment[:, line_system.modes.bitrate_gbps >= rate_gbps]
        yield able[:, able.mean(axis=0).argmin()], need_gbps > slower_gbps


def _loop_free_from(paths: Ragged, source: Array, target: Array) -> Array:
    """Return for each link of each path the earliest entry from which the path up to it passes no node twice."""
    size, place = max(source.max(), target.max()) + 1, np.arange(len(paths.values))
    left = np.sort((paths.owners * size + source[paths.values]) * len(place) + place)
    entered = paths.owners * size + target[paths.values]
    latest = left[np.maximum(np.searchsorted(left, entered * len(place) + place) - 1, 0)]
    again = (latest // max(len(place), 1) == entered) & (latest % max(len(place), 1) < place)
    return np.maximum.accumulate(np.where(again, latest % max(len(place), 1) + 1, 0))
