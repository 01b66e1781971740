"""Chooses among the lit connections' upgrades those that a plan is likely to need.

The choice is an estimate, made before the search, from the design that was found with no retune. It sees each pair of
nodes by itself, and so knows nothing of rules, grooming, failures or the lack of spectrum.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.prices import Prices
from jesm.model.clients import has_own_sizes, held_gbps
from jesm.model.design import Design
from jesm.optimise import loop
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.planning.retuning.upgrades import Upgrade, freed_gbps
from jesm.planning.years.schedule import Kind, kind_of

_OUTAGE = 1e-6  # of the dearest mode's price. It is added to each retune's, so that the fewest are chosen.
_BUDGET_TURNS = 12


class Choice:
    def __init__(self, case: Case, design: Design, prices: Prices) -> None:
        """`case` is the user's own problem, and `design` the best that was found for it with no retune.

        `prices` must know every mode that a channel can be retuned to.
        """
        self._prices = prices
        self.case, self.design, self.settings = case, design, case.settings
        self.pairs = Pairs(case.line_system)
        self._pair_of = {ends: pair for pair, ends in enumerate(zip(self.pairs.source, self.pairs.target, strict=True))}

    def _pair(self, ends: tuple[int, int]) -> int:
        """Give the pair that a connection with these ends serves, or -1."""
        return self._pair_of.get((min(ends), max(ends)) if self.settings.bidirectional else ends, -1)

    @property
    def sees_all(self) -> bool:
        """Tell whether each pair's cheapest purchase depends on its total demand alone."""
        traffic, settings = self.case.inputs.traffic, self.settings
        has_rules = traffic.is_named or has_own_sizes(traffic) or settings.protection != "none"
        return not (has_rules or settings.grooms or settings.restores)

    def sets(self, upgrades: Sequence[Upgrade]) -> list[list[Upgrade]]:
        """Give the choices that are worth a search."""
        settings, is_free = self.settings, self._are_free(upgrades)
        if settings.objective == "throughput":
            every = self.of_use(upgrades)
            return [every] if is_free or settings.budget is None else [self._within_budget(every), every]
        is_short = not loop.is_plan(self.design.outcome, settings) or any(self.design.outcome.unserved_by_year)
        if self.sees_all and not is_short:
            return [self.saving(upgrades)]
        return [self.of_use(upgrades)] if is_free else [self.saving(upgrades), self.of_use(upgrades)]

    def _price_of(self, upgrade: Upgrade) -> float:
        previous = self.case.lit.mode[list(upgrade.retuned)]
        return float(self._prices.retunes(previous, np.array(list(upgrade.retuned.values()))).sum())

    def _are_free(self, upgrades: Sequence[Upgrade]) -> bool:
        return not any(map(self._price_of, upgrades))

    def of_use(self, upgrades: Sequence[Upgrade]) -> list[Upgrade]:
        """Keep the upgrades that some traffic could use."""
        if self.settings.grooms:
            return list(upgrades)
        is_wanting = np.ones(self.pairs.count, dtype=bool)
        traffic = self.case.inputs.traffic
        if self.settings.objective == "cost" and not (
            self.settings.restores or traffic.is_named or has_own_sizes(traffic)
        ):
            is_wanting = self.pairs.demand.need_gbps(self.pairs.total_gbps) > 1e-9
        return [each for each in upgrades if (pair := self._pair(each.circuit.ends)) >= 0 and is_wanting[pair]]

    @cached_property
    def _new_kinds(self) -> list[list[set[Kind]]]:
        """List the kinds of new connection that each pair can have, with the likely, the worst and the least noise."""
        case, reach, found = self.case, self.case.reach, []
        for nsr in (reach.assumed_nsr(self.design.outcome.step), reach.assumed_nsr(0), reach.optimistic_nsr):
            candidates, kinds = connections_with_room(case, reach.usable(nsr)), [set[Kind]() for _ in self._pair_of]
            pair = self.pairs.of_row[case.pairs.first_row[candidates.pair]]
            offers = np.column_stack([pair, candidates.rate_gbps, case.price_of(candidates)])
            for own, rate_gbps, cost in np.unique(offers, axis=0).tolist():
                kinds[int(own)].add(kind_of(rate_gbps, cost))
            found.append(kinds)
        return found

    def saving(self, upgrades: Sequence[Upgrade]) -> list[Upgrade]:
        """Choose the upgrades that are part of the cheapest way to meet a pair's demands.

        If retunes are free, one too many does no harm. So the choice then allows for the best and the worst case too.
        """
        need_gbps = self.pairs.demand.in_turn(self.pairs.total_gbps).max(axis=2)
        levels = self._new_kinds if self._are_free(upgrades) else self._new_kinds[:1]
        chosen = (each for kinds in levels for each in self._cheapest(upgrades, need_gbps, kinds)[0])
        return list({each.circuit.connections: each for each in chosen}.values())

    def _within_budget(self, upgrades: Sequence[Upgrade]) -> list[Upgrade]:
        """Choose the upgrades of the highest throughput that the budget pays for, by bisection."""
        kinds, budget, demand = self._new_kinds[0], self.settings.budget or 0.0, self.pairs.demand
        low_gbps, chosen = 0.0, list[Upgrade]()
        high_gbps = 2 * max(self.design.outcome.throughput_gbps, 1.0) + demand.lit_gbps.sum() + freed_gbps(upgrades)
        for _ in range(_BUDGET_TURNS):
            trial_gbps = (low_gbps + high_gbps) / 2
            own, cost = self._cheapest(upgrades, demand.need_gbps(trial_gbps)[None], kinds)
            if cost <= budget * (1 + 1e-4):
                low_gbps, chosen = trial_gbps, own
            else:
                high_gbps = trial_gbps
        return chosen

    def _cheapest(
        self, upgrades: Sequence[Upgrade], need_gbps: Array, kinds: list[set[Kind]]
    ) -> tuple[list[Upgrade], float]:
        """Cover the needs, by [year, pair], with upgrades and new connections. Give those upgrades and the cost."""
        prices, waiting = self.case.prices, defaultdict[int, dict[Kind, list[Upgrade]]](lambda: defaultdict(list))
        outage = _OUTAGE * (self.case.modes.price.max() or 1.0)
        for each in upgrades:
            before_gbps, after_gbps = held_gbps(
                np.array([each.circuit.rate_gbps, each.rate_gbps]), self.settings.client_gbps
            )
            if after_gbps > before_gbps:
                waiting[self._pair(each.circuit.ends)][
                    kind_of(after_gbps - before_gbps, self._price_of(each) + outage * len(each.retuned))
                ].append(each)
        chosen, total = list[Upgrade](), 0.0
        for pair in np.flatnonzero(need_gbps[-1] > 1e-9).tolist():
            if not waiting[pair] and self.settings.budget is None:
                continue
            own = list(waiting[pair].values())
            offers = [Offer(*kind, len(alike)) for kind, alike in waiting[pair].items()]
            offers += [Offer(*kind) for kind in sorted(kinds[pair]) if kind[0] > 0]
            purchase = Requirement(need_gbps[:, pair], prices.weights()).cheapest(offers)
            if purchase.cost == np.inf:  # nothing new reaches, so every upgrade helps
                chosen += [each for alike in own for each in alike]
            chosen += [own[offer].pop() for offer, _ in purchase.bought if offer < len(own)]
            total += purchase.cost if kinds[pair] or self.settings.unreachable == "error" else 0.0
        return chosen, total
