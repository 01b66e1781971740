"""This module groups the rows of the traffic table into the pairs that the optimisers serve, and sums their demand.

A *pair* is a group of demands between two nodes that share connections. Rules can split the demands of one node pair
into several groups. Capacity that is already in service is called *lit*, and only the rest must be new.
"""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.model.clients import client_sizes, taken_gbps
from jesm.model.risks import protected_rows
from jesm.model.routes import Routes, Sharing
from jesm.optimise.case.line_system import LineSystem


@dataclass(frozen=True)
class Demand:
    """This holds the demand by [pair, direction]. A two-way pair has two directions, and new capacity serves both."""

    share: Array  # of the whole traffic
    lit_gbps: Array
    yearly_gbps: tuple[Array, ...] = ()  # under a forecast: what each year asks for beyond the lit

    def in_turn(self, throughput_gbps: float) -> Array:
        """Return the new capacity needed by each year, by [year, pair, direction]. The last year has the horizon's."""
        horizon_gbps = np.maximum(throughput_gbps * self.share - self.lit_gbps, 0.0)
        return np.maximum.accumulate([*self.yearly_gbps[:-1], horizon_gbps])

    def unserved_by_year(self, capacity_gbps: Array) -> tuple[float, ...]:
        """Return each year's unserved Gb/s with this new capacity. With no forecast the result is empty."""
        return tuple(round(float(np.maximum(own - capacity_gbps[:, None], 0.0).sum()), 6) for own in self.yearly_gbps)

    def need_gbps(self, throughput_gbps: float) -> Array:
        """Return the new capacity that each pair needs for this total throughput."""
        return np.maximum(throughput_gbps * self.share - self.lit_gbps, 0.0).max(axis=1)

    def allows_gbps(self, capacity_gbps: Array) -> Array:
        """Return the total throughput that each pair would allow with this new capacity."""
        total = capacity_gbps[:, None] + self.lit_gbps
        return np.divide(total, self.share, out=np.full(total.shape, np.inf), where=self.share > 0).min(axis=1)

    def throughput_gbps(self, capacity_gbps: Array, asked_gbps: float | None) -> float:
        """Return how much of `asked_gbps` is served, or if that is None, the least ratio of capacity to share."""
        if asked_gbps is None:
            return round(float(self.allows_gbps(capacity_gbps).min()), 6)
        return round(float(np.minimum(capacity_gbps[:, None] + self.lit_gbps, asked_gbps * self.share).sum()), 6)

    def kept_gbps(self, capacity_gbps: Array, asked_gbps: float | None) -> Array:
        """Return the capacity that each pair must keep for `throughput_gbps` to stay as it is."""
        scale = self.allows_gbps(capacity_gbps).min() if asked_gbps is None else asked_gbps
        return np.minimum(self.need_gbps(scale), capacity_gbps) * (1 - 1e-12) - 1e-9


class Pairs:
    """This class numbers the pairs, which are the groups of demands that share connections.

    With no `sharing`, all demands between two nodes are one group, with no rules. No valid plan is freer than that.
    Under a forecast each asks for what it does in the year that takes the most new capacity: that is the *horizon*.
    """

    def __init__(self, line_system: LineSystem, sharing: Sharing | None = None, dropped: Array | None = None) -> None:
        """Group the demands. `dropped` marks the rows of the traffic table to leave out."""
        self.network, self.traffic = line_system.inputs.network, line_system.inputs.traffic
        settings = line_system.settings
        traffic, rows = self.traffic, len(self.traffic.demand)
        self.dropped = np.zeros(rows, dtype=bool) if dropped is None else dropped
        kept, protected = np.flatnonzero(~self.dropped), protected_rows(traffic, settings)
        # These three are [row of the traffic]. Direction 1 is a two-way pair's return direction.
        self.direction = ((traffic.source > traffic.target) & settings.bidirectional).astype(np.int64)
        source, target = np.where(self.direction, [traffic.target, traffic.source], [traffic.source, traffic.target])
        if sharing and sharing.group:
            key, self._lit_gbps = self._key(source, target, np.array(sharing.group)), np.array(sharing.lit_gbps)
        else:
            key, self._lit_gbps = self._key(source, target, 0), _lit_by_pair(line_system, kept, protected)
        self._keys, first, pair = np.unique(key[kept], return_index=True, return_inverse=True)
        self.of_row = self._number(key)
        self.first_row, self.count = kept[first], len(self._keys)
        self.source, self.target = source[self.first_row], target[self.first_row]
        asking = np.bincount(pair, protected[kept], self.count)
        self.protected = asking > 0 if sharing and sharing.group else asking == np.bincount(pair)
        # Each is a row of the traffic, a pair other than its own, and the fraction of it that this carries by year.
        years = len(line_system.inputs.years)
        self.overflow = [
            (row, other, np.broadcast_to(fractions, years))
            for row, group, fractions in (sharing.overflow if sharing else ())
            if (other := int(self._number(self._key(source[row], target[row], group)))) >= 0 and not self.dropped[row]
        ]
        self._own_fraction = np.ones((years, rows))
        for row, _, fractions in self.overflow:
            self._own_fraction[:, row] -= fractions
        self._own_fraction[self._own_fraction <= 1e-12] = 0.0
        self._gbps_per_unit, self._directions = settings.gbps_per_unit or 1.0, 1 + settings.bidirectional
        self._yearly = line_system.inputs.demand_by_year  # both are [year, row of the traffic]
        self._client_gbps = client_sizes(traffic, settings)
        if self._client_gbps.any() and settings.objective == "cost":
            self._yearly = taken_gbps(self._yearly * self._gbps_per_unit, self._client_gbps) / self._gbps_per_unit
        # [pair]: the size of client that its modes are for. A group's smaller clients pack into its largest.
        self.client_gbps = np.full(self.count, line_system.modes.client_gbps.min())
        if sharing and sharing.group:
            np.maximum.at(self.client_gbps, pair, self._client_gbps[kept])
        self._yearly_lit_gbps = np.tile(self._lit_gbps, (len(self._yearly), 1))
        if sharing and sharing.group and len(self._yearly) > 1:
            self._share_lit(sharing.lit_rows)
        self._set_demand(list(range(len(self._yearly))))

    def _share_lit(self, rows_of_lit: Sequence[Sequence[int]]) -> None:
        """Divide the lit capacity in each year.

        What a demand leaves goes only to those that may use the same channels.
        """
        lit_of_row, alike = defaultdict(list), defaultdict(list)
        for number, rows in enumerate(rows_of_lit):
            for row in rows:
                lit_of_row[row].append(number)
        for row, numbers in lit_of_row.items():
            alike[self.of_row[row], self._client_gbps[row], *numbers].append(row)
        for rows in alike.values():
            asked_gbps = self._yearly[:, rows] * self._own_fraction[:, rows] * self._gbps_per_unit
            given_gbps = np.minimum(asked_gbps.cumsum(axis=1), self._lit_gbps[rows].sum())
            self._yearly_lit_gbps[:, rows] = np.diff(given_gbps, axis=1, prepend=0.0)

    def _by_pair(self, per_row: Array) -> Array:
        kept, total = ~self.dropped, np.zeros((self.count, self._directions))
        np.add.at(total, (self.of_row[kept], self.direction[kept]), per_row[kept])
        return total

    def _asked_by_pair(self, year: int) -> Array:
        total = self._by_pair(self._yearly[year] * self._own_fraction[year])
        for row, other_pair, fractions in self.overflow:
            total[other_pair, self.direction[row]] += fractions[year] * self._yearly[year, row]
        return total

    def _set_demand(self, years: list[int]) -> None:
        """Set `demand` and the totals, taking for each pair the one of these years that needs most new capacity."""
        demand = np.array([self._asked_by_pair(year) for year in years])  # [year, pair, direction]
        lit_gbps = np.array([self._by_pair(own) for own in self._yearly_lit_gbps[years]])
        beyond_gbps = demand * self._gbps_per_unit - lit_gbps
        turn = np.argmax(beyond_gbps + 1e-9 * demand * self._gbps_per_unit, axis=0)  # of equals, the one that asks more
        demand, lit_gbps = (np.take_along_axis(table, turn[None], axis=0)[0] for table in (demand, lit_gbps))
        own = self._asked_at = np.array(years)[turn[self.of_row, self.direction]], np.arange(len(self.of_row))
        total = demand.sum() if len(years) > 1 else self._yearly[own][~self.dropped].sum()
        self.asked_gbps, self.lit_gbps = self._yearly[own] * self._gbps_per_unit, self._yearly_lit_gbps[own]
        self.total_gbps = float(total * self._gbps_per_unit)
        yearly_gbps = tuple(np.maximum(beyond_gbps, 0.0)) if len(years) > 1 else ()
        self.demand = Demand(demand / max(total, 1e-300), lit_gbps, yearly_gbps)

    def in_year(self, year: int) -> "Pairs":
        """Copy the pairs with the demand of this year of the forecast alone, counted from 0."""
        pairs = copy(self)
        pairs._set_demand([year])
        return pairs

    def _key(self, source: Array, target: Array, group: Array | int) -> Array:
        return (source * len(self.network.nodes.name) + target) * len(self.traffic.demand) + group

    def _number(self, key: Array) -> Array:
        place = np.minimum(np.searchsorted(self._keys, key), len(self._keys) - 1)
        return np.where(self._keys[place] == key, place, -1)

    def of(self, routes: Routes) -> Array:
        """Return the pair that each route is for, or -1 if that pair was dropped."""
        return self._number(self._key(routes.source, routes.target, routes.group))

    def name(self, pair: int) -> str:
        ends = self.network.pair_name(self.source[pair], self.target[pair])
        names = self.traffic.name[self.of_row == pair]
        return f"{listing(map(repr, dict.fromkeys(names)), 3)} ({ends})" if names[0] else ends

    def short_gbps(self, capacity_gbps: Array) -> Array:
        """Return the unserved Gb/s of each row of the traffic.

        A pair's new capacity goes to its own rows in their order, and then to demands that overflow from other pairs.
        """
        short_gbps, left_gbps = np.zeros(len(self.of_row)), np.column_stack([capacity_gbps, capacity_gbps])
        own_gbps = np.maximum(self.asked_gbps * self._own_fraction[self._asked_at] - self.lit_gbps, 0.0)
        wanted = [(row, self.of_row[row], own_gbps[row]) for row in np.flatnonzero(self.of_row >= 0).tolist()]
        year = self._asked_at[0]
        wanted += [(row, other_pair, own[year[row]] * self.asked_gbps[row]) for row, other_pair, own in self.overflow]
        for row, pair, wanted_gbps in wanted:
            given_gbps = min(wanted_gbps, left_gbps[pair, self.direction[row]])
            short_gbps[row] += wanted_gbps - given_gbps
            left_gbps[pair, self.direction[row]] -= given_gbps
        return short_gbps


def _lit_by_pair(line_system: LineSystem, rows: Array, protected: Array) -> Array:
    """Return the lit capacity by row of the traffic. All of a node pair's is counted with the first of its `rows`."""
    traffic, lit_gbps = line_system.inputs.traffic, np.zeros(len(protected))
    rows_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for row in rows.tolist() if line_system.lit.serving else ():
        rows_of[traffic.source[row], traffic.target[row]].append(row)
    for lit in line_system.lit.serving:
        if (own := rows_of[lit.ends]) and (lit.survives or not protected[own].all()):
            lit_gbps[own[0]] += lit.rate_gbps
    return lit_gbps
