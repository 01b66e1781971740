"""Plans what to build for one traffic matrix: the MILP chooses, and under the cost objective a packing corrects it.

Both work with the modes that keep the worst-case margin, since the fibres will be full.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged, fingerprints, first_of_each
from jesm.model.design import Retunes
from jesm.model.expansion import Expanded
from jesm.model.inputs import Inputs
from jesm.model.routes import Routes
from jesm.optimise.candidates import by_level, connections
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.loads import Loads
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.optimise.routing.stage import routes_with_fewest_builds
from jesm.planning.expansion.fibre_pairs import FibrePairs
from jesm.planning.expansion.networks import network_with, room_for_pairs, widest_inputs
from jesm.planning.expansion.packing import Packing, shapes_of
from jesm.planning.expansion.program import Sizing, SizingProgram, stage_ends
from jesm.planning.variants import Placed, Variant
from jesm.settings import Settings

_LEVELS = 4  # of noise. A pair that is out of reach in the worst case takes the first at which it is not.
_LEAST_SLOT_PRICE = 1e-4  # of a connection's price, so that of equal purchases the narrowest is made


class ExpansionPlanner:
    def __init__(self, inputs: Inputs, settings: Settings, retunes: Retunes) -> None:
        """`inputs` are the user's own. The retunes are taken as done."""
        self.inputs, self.settings, self.retunes = inputs, settings, retunes
        widest = widest_inputs(inputs, settings)
        widest = retunes.applied_to(widest) if len(retunes.mode) else widest
        every_pair = settings.model_copy(update={"unreachable": "error"})
        self.case = case = Case(widest, routes_with_fewest_builds(widest, settings), every_pair)
        self.pairs = FibrePairs(case, room_for_pairs(inputs, settings))
        candidates, level = by_level(case, 0, _LEVELS, lambda usable: connections(case, usable))
        lowest = np.full(case.pairs.count, _LEVELS)
        np.minimum.at(lowest, candidates.pair, level)
        self.candidates = candidates.take(np.flatnonzero(level == lowest[candidates.pair]))

    def variant(self) -> Variant | None:
        """Give the network to search, or None if nothing is worth building."""
        if not len(self.candidates.pair):
            return None
        if (sizing := SizingProgram(self.case, self.candidates, self.pairs).solve()) is None:
            return None
        if self.settings.objective == "throughput":
            additions = self.pairs.additions(sizing.schedule)
            return (
                Variant(additions, self.retunes, reserved=self.pairs.cost(sizing.schedule))
                if len(additions.link)
                else None
            )
        if (packing := self._packing(sizing)) is None:
            return None
        if not len((additions := self.pairs.additions(schedule := packing.as_used())).link):
            return None
        return Variant(additions, self.retunes, *self._realised(packing, schedule))

    def _packing(self, sizing: Sizing) -> Packing | None:
        case, pairs, candidates = self.case, self.pairs, self.candidates
        loads, count = Loads.of(case, candidates, pairs.cable_of_link), len(candidates.pair)
        price = case.price_of(candidates)
        # A slot is never worth more than it costs to build.
        to_build = (pairs.first_price[-1].max(axis=1) / case.prices.discounts[-1]).mean() / case.band.slots
        slot_price = (
            np.clip(sizing.slot_price, 0.0, 2 * to_build)
            + _LEAST_SLOT_PRICE * (price.mean() or 1.0) / case.modes.slots.max()
        )
        if sizing.bought is None:
            bought = self._purchases(price + loads.priced(slot_price, count), loads, sizing.schedule)
        else:
            bought = np.argwhere(sizing.bought.T).repeat(sizing.bought.T[sizing.bought.T > 0], axis=0)
        if not len(bought):
            return None
        shapes = shapes_of(case, candidates, pairs, loads.priced(np.ones(slot_price.shape), count))
        return Packing(case, shapes, pairs, bought, measures.asked_in_turn(case)).completed(sizing.schedule).postponed()

    def _purchases(self, charge: Array, loads: Loads, schedule: Array) -> Array:
        """List each pair's cheapest connections at these charges, each a candidate and a year.

        The years up to each link's arrival are planned by themselves, with the candidates that are there by then.
        """
        case, pairs, candidates = self.case, self.pairs, self.candidates
        there_from, usable_from = np.full((case.link_count, schedule.shape[1]), pairs.never), np.zeros(len(charge), int)
        np.minimum.at(there_from, pairs.cable_of_fibre, schedule[pairs.pair_of_fibre])
        np.maximum.at(usable_from, loads.candidate, there_from.ravel()[loads.place])
        need_gbps, weights, bought, first = measures.asked_in_turn(case), case.prices.weights(), [], 0
        for end in (stage_ends(pairs) + 1).tolist():
            rows = np.flatnonzero(usable_from <= first)
            rows = rows[np.lexsort((charge[rows], candidates.rate_gbps[rows], candidates.pair[rows]))]
            rows = rows[np.unique([candidates.pair[rows], candidates.rate_gbps[rows]], axis=1, return_index=True)[1]]
            for pair in np.unique(candidates.pair[rows]).tolist():
                own = rows[candidates.pair[rows] == pair]
                offers = list(map(Offer, candidates.rate_gbps[own].tolist(), charge[own].tolist()))
                for offer, year in Requirement(need_gbps[first:end, pair], weights[first:end]).cheapest(offers).bought:
                    bought.append((own[offer], first + year))
                    need_gbps[:, pair] -= offers[offer].rate_gbps
            first = end
        return np.array(bought, dtype=np.int64).reshape(-1, 2)

    def _realised(self, packing: Packing, schedule: Array) -> tuple[Routes, Placed]:
        """Give the packing's lightpaths on the network that it builds, and routes that include theirs."""
        case, pairs, layout = self.case, self.pairs, packing.layout
        network = network_with(self.inputs, self.settings, pairs.additions(schedule))
        chosen, links = self.candidates.take(layout.candidate), case.inputs.network.links
        hops, pair = case.segments.directions[0].take(chosen.route.values), pairs.pair_of_fibre[packing.fibres().values]
        is_back = links.source[pairs.link[pair]] != links.source[hops.values]
        link = np.where(is_back, links.reverse[pairs.link[pair]], pairs.link[pair])
        number = {key: own for own, key in enumerate(zip(network.link.tolist(), network.copy.tolist(), strict=True))}
        hops = hops._replace(
            values=np.array([number[key] for key in zip(link, pairs.numbered(schedule)[pair], strict=True)], np.int64)
        )
        connection = chosen.route.owners
        part = np.arange(len(connection)) - chosen.route.start[connection]
        part[(chosen.backup.values > 0) & self.settings.switches] = 0
        placed = Placed(
            connection,
            chosen.pair[connection],
            chosen.backup.values,
            hops,
            chosen.mode.values,
            layout.slot[connection, part],
            layout.year[connection],
        )
        return _routes_of(case, network, placed), placed


def _routes_of(case: Case, network: Expanded, placed: Placed) -> Routes:
    """Give the lightpaths' routes, and those of the case that the network has, once on each of its cables' fibres."""
    options, links = case.options, network.inputs.network.links
    original = case.inputs.network.links.original
    fibres = Ragged.grouped(original[network.link], case.link_count)
    most = np.maximum(
        *(
            np.maximum.reduceat(np.append(fibres.lengths[original[own.values]], 0), own.start[:-1]) * (own.lengths > 0)
            for own in (options.links, options.backup)
        )
    )
    is_there = (
        sum(
            np.bincount(own.owners, fibres.lengths[original[own.values]] == 0, len(most))
            for own in (options.links, options.backup)
        )
        == 0
    )
    turns = Ragged.counted(most * is_there)
    found, turn = options.take(turns.owners), turns.values - turns.start[turns.owners]

    def on_fibres(paths: Ragged) -> Ragged:
        cable = original[paths.values]
        return paths._replace(values=fibres.values[fibres.start[cable] + turn[paths.owners] % fibres.lengths[cable]])

    found = replace(found, links=on_fibres(found.links), backup=on_fibres(found.backup))
    pair, count = placed.pair[first_of_each(placed.connection)], placed.connection.max(initial=-1) + 1
    path = (2 * placed.connection + placed.backup)[placed.links.owners]
    paths = Ragged.counted(np.bincount(path, minlength=2 * count), placed.links.values)
    group = np.zeros(case.pairs.count, dtype=np.int64)
    group[case.option_pair] = options.group
    working, backup = (paths.take(2 * np.arange(count) + role) for role in (0, 1))
    found = found.then(Routes(case.pairs.source[pair], case.pairs.target[pair], working, backup, group[pair]))
    keys = (
        fingerprints(found.links.fingerprints())
        + fingerprints(found.backup.fingerprints())
        + found.group.astype(np.uint64)
    )
    found = found.take(first_of_each(keys))
    return found.take(np.lexsort((found.links.total(links.length_km), found.group, found.target, found.source)))
