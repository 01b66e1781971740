"""The stretches that a lightpath may run over: whole routes, or their pieces between regenerator sites."""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged, fingerprints
from jesm.network.routes import Routes
from jesm.optimise.case.plant import Plant


class Pieces(NamedTuple):
    """Each stretch of each path, sorted by path and `end`. A path's stops are its two ends and the sites between."""

    path: Array
    begin: Array  # numbers of stops, from 0
    end: Array
    route: Array


class Ways:
    """From here on a "route" is one lightpath's links, and a row of `Routes` is an "option" of one or two paths."""

    def __init__(self, plant: Plant, options: Routes) -> None:
        protected = np.flatnonzero(options.backup.lengths)
        paths = options.links.then(options.backup.take(protected))
        self.option_of_path = np.concatenate([np.arange(len(options.source)), protected])
        self.backup_of_option = np.full(len(options.source), -1)  # its working path has the option's own number
        self.backup_of_option[protected] = len(options.source) + np.arange(len(protected))
        links = plant.inputs.network.links
        if plant.regenerator_sites.any() or len(protected):
            self.pieces, routes = _cut(paths, plant.regenerator_sites[links.target], links.source, links.target)
        else:
            path = np.arange(len(paths.lengths))
            self.pieces, routes = Pieces(path, np.zeros_like(path), np.ones_like(path), path), paths
        self.stops = np.ones(len(paths.lengths), dtype=np.int64)  # [path]: the number of its last stop
        np.add.at(self.stops, paths.owners, plant.regenerator_sites[links.target][paths.values])
        self.stops -= plant.regenerator_sites[links.target][paths.lasts]
        # The fibres of each direction, and the links whose spectrum they take: with `bidirectional`, whole cables.
        self.directions = [routes]
        if plant.settings.bidirectional:
            mirrored = routes.start[routes.owners] + routes.start[routes.owners + 1] - 1 - np.arange(len(routes.values))
            self.directions.append(Ragged(routes.start, links.reverse[routes.values[mirrored]]))
        self.routes = Ragged(routes.start, plant.grid.cable[routes.values])

    def one_way(self, route: Array) -> Ragged:
        """The fibres of these routes in order of travel: all of them out, and then all of them back."""
        out = self.directions[0].take(route)
        return out if len(self.directions) == 1 else out.then(self.directions[1].take(route))


def _cut(paths: Ragged, ends_at_site: Array, source: Array, target: Array) -> tuple[Pieces, Ragged]:
    """Every loop-free piece of every path, and the distinct routes among them."""
    is_stop = ends_at_site[paths.values]
    is_stop[paths.start[1:] - 1] = True
    after = np.flatnonzero(is_stop) + 1  # in `paths.values`, for each stop but a path's first
    path = paths.owners[after - 1]
    number = np.arange(len(after)) - np.searchsorted(path, path) + 1
    earlier = Ragged.counted(number)
    stop = earlier.owners
    begin = earlier.values - earlier.start[stop]
    low = np.where(begin == 0, paths.start[path[stop]], after[np.maximum(stop - number[stop] + begin, 0)])
    high = after[stop]
    simple = low >= _loop_free_from(paths, source, target)[high - 1]
    stop, begin, low, high = stop[simple], begin[simple], low[simple], high[simple]
    summed = np.concatenate([np.zeros(1, np.uint64), np.cumsum(fingerprints(paths.values))])
    _, first, route = np.unique(summed[high] - summed[low], return_index=True, return_inverse=True)
    routes = Ragged.counted(high[first] - low[first])
    entries = routes.values - routes.start[routes.owners] + low[first][routes.owners]
    return Pieces(path[stop], begin, number[stop], route), Ragged(routes.start, paths.values[entries])


def _loop_free_from(paths: Ragged, source: Array, target: Array) -> Array:
    """For each entry, the earliest one from which the path up to it passes no node twice."""
    size, place = max(source.max(), target.max()) + 1, np.arange(len(paths.values))
    left = np.sort((paths.owners * size + source[paths.values]) * len(place) + place)
    entered = paths.owners * size + target[paths.values]
    latest = left[np.maximum(np.searchsorted(left, entered * len(place) + place) - 1, 0)]
    again = (latest // max(len(place), 1) == entered) & (latest % max(len(place), 1) < place)
    return np.maximum.accumulate(np.where(again, latest % max(len(place), 1) + 1, 0))
