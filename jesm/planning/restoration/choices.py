"""Describes and prices the connections that could restore the traffic between two nodes after a failure.

That lost traffic is a need, and the connections are its candidates. A candidate has a part, which is one lightpath, for
each transparent segment. The greedy search in `search.py` asks here which candidates still fit, which client demands
each may carry, how much spectrum it takes, and what it would add to the cost of the spares pool.
"""

from functools import cached_property

import numpy as np

from jesm.base.arrays import Array
from jesm.model.expansion import first_years
from jesm.model.rules import Rules
from jesm.optimise.case import Case
from jesm.optimise.case.free_slots import longest_runs
from jesm.optimise.records import Candidates
from jesm.optimise.routing.rules.checker import RuleChecker
from jesm.planning.restoration.needs import Need
from jesm.planning.restoration.spares import SparesPool

NOTHING_GBPS = 1e-7
_FOLLOWERS = 6  # kinds of connection with which the rest of a need is priced
_USE = 0.02  # a transceiver that need not be bought counts this part of its price, since another need could use it


class Choices:
    """The arrays of this class run over one need's candidates. Those with the same transceivers are of one *kind*."""

    def __init__(self, case: Case, need: Need, rows: Array, offer: tuple[Candidates, Array], pool: SparesPool) -> None:
        """`offer` holds the candidates of all needs with their levels of noise, and `rows` picks this need's."""
        self.case, self.need, self.rows, self.pool = case, need, rows, pool
        self.candidates = own = offer[0].take(rows)
        self.rate_gbps, self.level = own.rate_gbps, offer[1][rows]
        self.threshold_db = own.mode.largest(case.modes.threshold_db)
        routes, self._route_of_part = np.unique(own.route.values, return_inverse=True)
        self._links, self._width = case.segments.routes.take(routes), case.modes.slots[own.mode.values]
        self.nodes, takes = self._transceivers()
        rows_as_bytes = takes.astype(np.uint8).reshape(len(takes), takes[:1].size).view(f"V{max(1, takes[:1].size)}")
        _, first, kind = np.unique(rows_as_bytes, return_index=True, return_inverse=True)
        self.kind, self.takes, self._cost = kind.ravel(), takes[first], case.price_of(own)[first]
        self.first_year = own.route.largest(case.segments.directions[0].largest(first_years(pool.inputs)))
        self.suits = self._suits()  # [candidate, client demand]

    @cached_property
    def checker(self) -> RuleChecker:
        return RuleChecker(self.case.inputs.network.links)

    @cached_property
    def _followers(self) -> tuple[Array, Array]:
        """Return the kinds that give a Gb/s most cheaply, the best first, and the fastest rate of each."""
        rate_gbps = np.zeros(len(self.takes))
        np.maximum.at(rate_gbps, self.kind, self.rate_gbps)
        kinds = np.argsort(self._cost / rate_gbps, kind="stable")[:_FOLLOWERS]
        return kinds, rate_gbps[kinds]

    def _transceivers(self) -> tuple[Array, Array]:
        """Return the nodes at which any lightpath ends, and the transceivers that each candidate takes there.

        The counts are by [candidate, sending or receiving, node, transceiver class].
        """
        case, own = self.case, self.candidates
        segments, links = case.segments.directions[0].take(own.route.values), case.inputs.network.links
        ends = links.ends(segments)
        nodes, place = np.unique(ends, return_inverse=True)
        takes = np.zeros((len(self.rows), 2, len(nodes), len(self.pool.class_price)), dtype=np.int64)
        counts = self.pool.counts_for(case.modes.band, case.modes.listed)
        for end, node in enumerate(place.reshape(ends.shape)):
            np.add.at(takes[:, end], (own.route.owners, node), counts[own.mode.values])
        return nodes, takes + takes[:, ::-1] if case.settings.bidirectional else takes

    def _suits(self) -> Array:
        """Tell by [candidate, client demand] whether it meets the demand's rules and holds one client signal."""
        suits = np.ones((len(self.rows), len(self.need.clients)), dtype=bool)
        if ruled := {number: client for number, client in enumerate(self.need.clients) if client.rules != Rules()}:
            segments = (
                self.case.segments.directions[0].take(self.candidates.route.row(row)) for row in range(len(self.rows))
            )
            paths = [tuple(links.values.tolist()) for links in segments]
            for number, client in ruled.items():
                is_suited = {path: client.suits(self.checker, path) for path in set(paths)}
                suits[:, number] = [is_suited[path] for path in paths]
        return suits & (self.rate_gbps[:, None] >= [client.client_gbps * (1 - 1e-9) for client in self.need.clients])

    def fit(self, free: Array) -> Array:
        """Tell for each candidate whether every part finds enough adjacent slots among these free ones."""
        if not len(self.rows):
            return np.zeros(0, dtype=bool)
        longest = longest_runs(free, *self._links, np.array([0]), np.array([free.shape[1]]))
        too_wide = longest[self._route_of_part, 0] < self._width
        return self.candidates.route.sums(too_wide.astype(int)) == 0

    def can_be_lit(self, lacking: Array, year: int) -> Array:
        """Tell for each candidate whether its links are there in this year, and any transceivers that are not sold."""
        is_short = (self.takes > 0) & (lacking[:, year:, self.nodes].max(axis=1) + self.takes > 0)
        return (self.first_year <= year) & ~(is_short & ~self.pool.is_for_sale).any(axis=(1, 2, 3))[self.kind]

    def spectrum(self, link_price: Array) -> Array:
        """Return the slots that each candidate takes, weighted by link price and summed over its links."""
        return self.candidates.route.sums(self._links.total(link_price)[self._route_of_part] * self._width)

    def first_spares_price(self, lacking: Array) -> Array:
        """Return for each candidate the price of the spares that one such connection would add in the last year."""
        before = lacking[:, :, self.nodes]
        added = self.takes[:, :, None] * (np.arange(before.shape[1]) == before.shape[1] - 1)[:, None, None]
        price = self.pool.price((before + added).max(axis=1)) - self.pool.price(before.max(axis=0))
        return price.round(9)[self.kind]

    def prices(self, lacking: Array, useful_gbps: Array, wanted_gbps: Array, year: int) -> Array:
        """Estimate for each candidate what the spares would cost if it were lit in this year.

        The estimate looks ahead. It adds the spares for the rest of `wanted_gbps`, which is by year, as if connections
        of a single kind (the follower) carried all of that.
        """
        key = self.kind + 1j * useful_gbps
        distinct = np.unique(key)
        kind, place = distinct.real.astype(int), np.searchsorted(distinct, key)
        rest_gbps = np.maximum(wanted_gbps - distinct.imag[:, None] - NOTHING_GBPS, 0.0)
        followers, rate_gbps = (own if rest_gbps.any() else own[:1] for own in self._followers)
        # From here on the axes are [distinct kind and Gb/s, follower, sending or receiving, year, node, class].
        count = np.ceil(np.maximum.accumulate(rest_gbps, axis=1)[:, None] / rate_gbps[:, None])
        first = self.takes[kind][:, None, :, None] * (np.arange(len(wanted_gbps)) >= year)[:, None, None]
        rest = self.takes[followers][None, :, :, None] * count[:, :, None, :, None, None]
        spares = self.pool.price((lacking[:, :, self.nodes] + first + rest).max(axis=2))
        used = self._cost[kind, None] + self._cost[followers] * count[:, :, -1]
        return (spares + _USE * used).min(axis=1).round(9)[place]
