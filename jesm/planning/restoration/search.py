"""Finds restoration lightpaths for one failure, by sequential routing and spectrum assignment with reordering.

A need is the traffic that was lost between two nodes, made up of client demands. The needs are served one at a time,
the largest first, each by the candidate connection that adds the fewest spare transceivers and then takes the least
spectrum, provided that every lightpath keeps its SNR. If needs block each other, the provisioner packs them together,
and further passes serve the blocked needs first and raise the price of the links that they wanted (squeaky-wheel
optimisation). The best pass restores the most traffic, and then needs the cheapest spares.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.ranking import Rank, rank
from jesm.model.clients import held_gbps
from jesm.optimise.case import Case
from jesm.optimise.provisioning.choice import provisioner
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.placing import Placer, SlotRule
from jesm.planning.restoration.choices import NOTHING_GBPS, Choices
from jesm.planning.restoration.needs import Need
from jesm.planning.restoration.spares import SparesPool

_PASSES = 3
_LARGE_FAILURE = 10_000  # needs × links
_PACKING_EFFORT = 0.2  # a failure has few connections, so more only prolongs the packings that cannot succeed
_TRIES = (16, 6, 6)  # candidates that may fail for one connection, at each level of noise
_MARGIN_LEVEL_WEIGHT = 0.2  # by this part a candidate seems wider for each level of margin that it gives up
_RANDOM_SPREAD = 0.25  # the spread of the random factors on link prices and on the order, after the first pass
_PRICE_RISE = 1.3  # the factor on the price of the links that a need wanted in vain


@dataclass
class Pass:
    """A pass serves the needs in one order, and holds what came of it."""

    placer: Placer
    lacking: (
        Array  # [sending or receiving, year, node, transceiver class]: transceivers used, less those that are there
    )
    short_gbps: list[Array]  # [need][client, year]
    link_factor: Array
    is_packed: bool = False  # it began with the provisioner's connections, which need not be anyone's first choice
    placed: list[tuple[int, list[int]]] = field(default_factory=list)  # each connection's year, and its clients
    causes: dict[tuple[int, int], str] = field(default_factory=dict)  # by need and client, of those left short
    unserved_gbps: float = 0.0  # summed over the years
    price: float = 0.0  # of the spares
    # By need, the links of a first choice that it did not get.
    blocked_links: dict[int, Array] = field(default_factory=dict)

    @property
    def rank(self) -> Rank:
        return rank(unrestored_gbps=self.unserved_gbps, cost=self.price)

    @property
    def is_settled(self) -> bool:
        """Tell whether no other order could do better."""
        return not (self.blocked_links or self.is_packed) or self.rank == rank()

    @property
    def lightpaths(self) -> Lightpaths:
        plan = self.placer.result()
        return replace(plan, year=np.array([year for year, _ in self.placed], dtype=np.int64)[plan.connection])


class Search:
    """`lacking` is as in `Pass`, for the surviving lightpaths alone.

    `held` has the transceivers of each need's failed lightpaths, which no other need may take before its turn.
    """

    def __init__(
        self,
        case: Case,
        needs: list[Need],
        offer: tuple[Candidates, Array],
        pool: SparesPool,
        lacking: Array,
        held: list[Array],
    ) -> None:
        self.case, self.needs, self.pool, self.lacking, self.held = case, needs, pool, lacking, held
        self.candidates, self.level = offer
        self.start = np.searchsorted(self.candidates.pair, np.arange(len(needs) + 1))
        self.choices = [
            Choices(case, need, np.arange(*self.start[pair : pair + 2]), offer, pool) for pair, need in enumerate(needs)
        ]
        size = np.array([self._size(own) for own in self.choices])
        self.urgency, self.link_factor = size / max(size.max(), 1e-300), np.ones(case.link_count)

    def _size(self, own: Choices) -> float:
        """Return the fewest slots that a need could take, summed over its links."""
        per_gbps = own.spectrum(np.ones(self.case.link_count)) / own.rate_gbps
        return float(per_gbps.min() * own.need.total_gbps(own.need.short_gbps).max()) if len(own.rows) else 0.0

    @cached_property
    def _empty(self) -> Placer:
        nothing = np.zeros(0, dtype=np.int64)
        no_lightpaths = Lightpaths.chosen(self.candidates, nothing, nothing, 0.0)
        return Placer(self.case, no_lightpaths, self.candidates, SlotRule.FIRST_LAST_FIT)

    def plain(self) -> Pass:
        """Serve the largest needs first."""
        return self._finished(self._begun(self.link_factor), self.urgency)

    def thorough(self, random: np.random.Generator) -> Pass:
        """Start from the provisioner's packing at each level of noise, and then serve the blocked needs first."""
        passes: list[Pass] = []
        for level in np.unique(self.level)[::-1].tolist():
            passes.append(self._finished(self._packed(level, int(random.integers(2**31))), self.urgency))
            if self._is_enough(passes[-1]):
                return max(passes, key=lambda each: each.rank)
        for _ in range(round(_PASSES * self.case.settings.effort)):
            for pair, links in passes[-1].blocked_links.items() if passes else ():
                self.urgency[pair] += 1.0
                self.link_factor[links] *= _PRICE_RISE ** (1 / len(passes[-1].blocked_links))
            attempt = self._begun(self.link_factor * random.lognormal(0, _RANDOM_SPREAD, len(self.link_factor)))
            passes.append(
                self._finished(attempt, self.urgency * random.lognormal(0, _RANDOM_SPREAD, len(self.urgency)))
            )
            if self._is_enough(passes[-1]):
                break
        return max(passes or [self.plain()], key=lambda each: each.rank)

    def _is_enough(self, attempt: Pass) -> bool:
        """Further passes of a large failure are too slow to be made only for cheaper spares."""
        is_large = len(self.needs) * self.case.link_count > _LARGE_FAILURE * self.case.settings.effort
        return attempt.is_settled or (is_large and not attempt.unserved_gbps)

    def _begun(self, link_factor: Array) -> Pass:
        short_gbps = [need.short_gbps for need in self.needs]
        return Pass(self._empty.without([]), self.lacking + sum(self.held), short_gbps, link_factor)

    def _packed(self, level: int, seed: int) -> Pass:
        """Seed a pass from the provisioner's packing.

        That ignores SNR and the demands' rules, so each connection is checked before it is kept. It knows of spare
        transceivers only through a higher cost for the connections that would need one.
        """
        case, attempt = self.case, self._begun(self.link_factor)
        is_fit = np.concatenate([own.fit(case.grid.free) & own.suits.all(axis=1) for own in self.choices])
        if not len(rows := np.flatnonzero(is_fit & (self.level <= level))):
            return attempt
        some = self.candidates.take(rows)
        problem = replace(Problem.of(case, some), thorough=False, effort=_PACKING_EFFORT * case.settings.effort)
        spares_price = [
            own.first_spares_price(attempt.lacking - held) for own, held in zip(self.choices, self.held, strict=True)
        ]
        problem = replace(problem, cost=problem.cost + np.concatenate(spares_price)[rows])
        packing = provisioner(case.settings).least_cost(problem, case.settings.model_copy(update={"seed": seed}))
        chosen = Lightpaths.chosen(some, packing.candidate, packing.slot, case.psd)
        for connection in np.argsort(-some.rate_gbps[packing.candidate], kind="stable").tolist():
            row, parts = rows[packing.candidate[connection]], chosen.parts.row(connection)
            pair = int(self.candidates.pair[row])
            own, due = row - self.start[pair], _due(attempt.short_gbps[pair])
            if not (due and self.choices[pair].can_be_lit(attempt.lacking - self.held[pair], due[0])[own]):
                continue
            if attempt.placer.add(row, chosen.first_slot[parts].tolist()):
                self._give(attempt, pair, own, due)
        attempt.is_packed = True
        return attempt

    def _finished(self, attempt: Pass, urgency: Array) -> Pass:
        for pair in np.argsort(-urgency, kind="stable").tolist():
            attempt.lacking -= self.held[pair]
            own, short_gbps = self.choices[pair], attempt.short_gbps[pair]
            is_open = np.ones(len(own.rows), dtype=bool)
            while due := _due(short_gbps):
                if own.suits[:, due[1]].any() and (row := self._placed(attempt, pair, due, is_open)) is not None:
                    self._give(attempt, pair, row, due)
                else:
                    attempt.causes[pair, due[1]] = self._cause(attempt, pair, due)
                    until = own.first_year[own.first_year > due[0]].min(initial=short_gbps.shape[1])  # some link comes
                    attempt.unserved_gbps += short_gbps[due[1], :until].sum()
                    short_gbps[due[1], :until] = 0.0
        attempt.price = float(self.pool.price(attempt.lacking.max(axis=0)))
        return attempt

    def _give(self, attempt: Pass, pair: int, row: int, due: tuple[int, int]) -> None:
        """Share out a connection that was placed: to the client that was due, and then to the others that it suits."""
        own, short_gbps, (year, client) = self.choices[pair], attempt.short_gbps[pair], due
        clients = np.flatnonzero(own.suits[row]).tolist()
        left_gbps = np.zeros((2, short_gbps.shape[1]))  # each way
        left_gbps[:, year:] = own.rate_gbps[row]
        for each in sorted(clients, key=lambda each: each != client):
            direction = int(own.need.clients[each].is_back)
            given_gbps = np.minimum(
                short_gbps[each], held_gbps(left_gbps[direction], own.need.clients[each].client_gbps)
            )
            short_gbps[each] -= given_gbps
            left_gbps[direction] -= given_gbps
        attempt.lacking[:, year:, own.nodes] += own.takes[own.kind[row]][:, None]
        attempt.placed.append((year, clients))

    def _placed(self, attempt: Pass, pair: int, due: tuple[int, int], is_open: Array) -> int | None:
        """Place the best candidate that finds room, for the client that is `due`. Those that find none are closed."""
        own, short_gbps, (year, client), placer = self.choices[pair], attempt.short_gbps[pair], due, attempt.placer
        useful_gbps = np.minimum(own.rate_gbps, own.need.total_gbps(own.suits[:, :, None] * short_gbps).max(axis=1))
        price = own.prices(attempt.lacking, useful_gbps, own.need.total_gbps(short_gbps), year)
        link_price = attempt.link_factor / (placer.free_share + 0.1)
        spectrum = (
            own.spectrum(link_price) * (1 + _MARGIN_LEVEL_WEIGHT * own.level) / np.maximum(useful_gbps, NOTHING_GBPS)
        )
        ranked = np.lexsort((own.threshold_db, spectrum.round(12), price))
        if not len(ranked := ranked[(own.suits[:, client] & own.can_be_lit(attempt.lacking, year))[ranked]]):
            return None
        is_open &= own.fit(placer.final)
        tries, found = [max(1, round(most * self.case.settings.effort)) for most in _TRIES], None
        optimistic = ranked[is_open[ranked]]
        most_robust = optimistic[np.argsort(own.threshold_db[optimistic], kind="stable")[: tries[0]]]  # the last resort
        for row in chain((row for row in optimistic if tries[own.level[row]] > 0), most_robust):
            if is_open[row] and placer.add(own.rows[row]):
                found = int(row)
                break
            is_open[row] = False
            tries[own.level[row]] -= 1
        if found is None or price[found] > price[ranked[0]]:
            attempt.blocked_links[pair] = self.case.segments.routes.take(own.candidates.route.row(ranked[0])).values
        return found

    def _cause(self, attempt: Pass, pair: int, due: tuple[int, int]) -> str:
        case, own, (year, client) = self.case, self.choices[pair], due
        options = np.flatnonzero(case.option_pair == pair).tolist()
        if not options:
            return "no route"
        if not any(own.need.clients[client].suits(own.checker, case.options.paths(row)[0]) for row in options):
            return "rules"
        suited = np.flatnonzero(own.suits[:, client] & own.can_be_lit(attempt.lacking, year)).tolist()
        if not suited:
            return "no route" if (own.first_year[own.suits[:, client]] > year).any() else "reach"
        placer, cause = attempt.placer, "spectrum"
        for row in np.array(suited)[own.fit(placer.final)[suited]].tolist():
            runs = [(*part, placer.first_slots(placer.final, *part)) for part in own.candidates.parts(row)]
            if all(len(placer.powered(route, mode, first, case.psd)) for route, mode, first in runs):
                return "margin"
            cause = "power" if all(len(first) for *_, first in runs) else cause
        return cause


def _due(short_gbps: Array) -> tuple[int, int] | None:
    """Return the first year in which a client is short, and the first such client."""
    is_short = short_gbps.T > NOTHING_GBPS
    year, client = divmod(int(is_short.argmax()), is_short.shape[1])
    return (year, client) if is_short[year, client] else None
