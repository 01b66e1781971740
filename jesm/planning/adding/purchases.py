"""Gives one hop the capacity that it lacks, at the least cost: by new connections, by retunes, or by both.

Candidates of one rate and price are one kind. The cheapest purchase of kinds is tried, each on its shortest route that
has room. If some kind runs out of room, its number is limited, and the cheapest purchase is sought again.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.base.words import counted
from jesm.model.clients import held_gbps
from jesm.model.design import Design, Retunes
from jesm.model.routes import Path
from jesm.optimise.provisioning.purchases import Offer, Requirement
from jesm.planning.adding.capacity import Capacity
from jesm.planning.adding.connections import OBSTACLES, NewConnections
from jesm.planning.retuning.upgrades import Upgrade, Upgrades

_TRIES = 2000  # to place a candidate, for all of one hop's purchases together
_VARIANTS = 6  # of modes, and of retunes
_TIE = 1e-7  # of the dearest price. By so much a shorter route, and then more margin, wins among equals.
_BLOCKED = {
    "spectrum": "no slots are free from end to end, and the fullest link is {link}",
    "load": "the setting load leaves no slots",
    "reserved": "the slots that are free are kept for restorations",
    "power": "the amplifiers have no power to spare",
    "margin": "in the slots that are free, it or a neighbour would lack SNR",
    "harm": "in the slots that are free, a lightpath would lack SNR or power in some failure or in some year",
}

Kind = tuple[float, float]  # a rate in Gb/s, and a price


class Purchases:
    def __init__(self, capacity: Capacity, new: NewConnections) -> None:
        self.capacity, self.new, self.request, self.tries = capacity, new, new.request, _TRIES
        self.order = np.lexsort((new.slots, new.level, new.length_km.round(6)))
        self.is_open, self.most_gbps = new.rate_gbps > 0, 0.0  # the second is the most that any purchase has placed

    def alternatives(self, need_gbps: Array) -> Iterator[Design]:
        """Yield designs with so much more capacity by year: perhaps one with retunes, and then one for each route."""
        need_gbps, avoided, first = np.maximum.accumulate(need_gbps), set[Path](), len(self.new.design.retunes.year)
        upgrades = self._upgrades_for(need_gbps[-1])
        if upgrades and (found := self._cheapest(need_gbps, avoided, upgrades)) and len(found[0].retunes.year) > first:
            yield found[0]
        while found := self._cheapest(need_gbps, avoided, []):
            yield found[0]
            avoided |= found[1]

    def variants(self, need_gbps: Array) -> Iterator[Design]:
        """Yield purchases that keep to one kind of connection, to it and slower ones, or to retunes of one size.

        They may be cheaper on the whole bill, which counts whole devices and the spares for restoration.
        """
        need_gbps, kinds = np.maximum.accumulate(need_gbps), self._kinds(())
        for kind in sorted(kinds, key=lambda own: np.ceil(need_gbps[-1] / own[0]) * own[1])[:_VARIANTS]:
            for allowed in dict.fromkeys([(kind,), tuple(each for each in kinds if each[0] <= kind[0])]):
                if len(allowed) < len(kinds) and (found := self._cheapest(need_gbps, set(), [], allowed)):
                    yield found[0]
        gains_gbps = sorted({self._gain_gbps(each) for own in self._upgrades for each in own})
        for gbps in gains_gbps[:_VARIANTS]:
            if found := self._cheapest(need_gbps, set(), self._upgrades_for(gbps)):
                yield found[0]

    @cached_property
    def _upgrades(self) -> list[list[Upgrade]]:
        """List the upgrades of each lit circuit that could carry the service, and that the design does not retune."""
        request, design = self.request, self.new.design
        if request.settings.retune == "none" or not len(request.inputs.lit.mode):
            return []
        upgrades, new = Upgrades(request.inputs, request.settings), design.lightpaths.where(~design.lightpaths.is_lit)
        usable = {each.number - new.connection.max(initial=-1) - 1 for each in self.capacity.usable(self.new.hop)}
        circuits = [own for own in upgrades.circuits if not usable.isdisjoint(own.connections)]
        circuits = [own for own in circuits if not np.isin(own.channels, design.retunes.channel).any()]
        margins_db = upgrades.margins_db(new) if circuits else np.zeros(0)
        return [own for circuit in circuits if (own := list(upgrades.of(circuit, margins_db)))]

    def _gain_gbps(self, upgrade: Upgrade) -> float:
        now_gbps, then_gbps = held_gbps(
            np.array([upgrade.circuit.rate_gbps, upgrade.rate_gbps]), self.request.client_gbps
        )
        return float(then_gbps - now_gbps)

    def _upgrades_for(self, gbps: float) -> list[Upgrade]:
        """Give each circuit's slowest upgrade that is enough, or else its fastest."""
        chosen = [next((each for each in own if self._gain_gbps(each) >= gbps), own[-1]) for own in self._upgrades]
        return [each for each in chosen if self._gain_gbps(each) > 0]

    def _retune_offer(self, upgrade: Upgrade, tie: float) -> Offer:
        channel, mode = np.array(list(upgrade.retuned.items())).T
        price = self.request.prices.retunes(self.request.inputs.lit.mode[channel], mode).sum()
        return Offer(self._gain_gbps(upgrade), float(price) + tie, 1)

    def _kinds(self, avoided: Collection[Path]) -> dict[Kind, list[int]]:
        new, found = self.new, defaultdict(list)
        for row in self.order[self.is_open[self.order]].tolist():
            if new.paths[row][0] not in avoided:
                found[float(new.rate_gbps[row]), float(new.price[row])].append(row)
        return found

    def _cheapest(
        self, need_gbps: Array, avoided: set[Path], upgrades: list[Upgrade], only: Collection[Kind] = ()
    ) -> tuple[Design, set[Path]] | None:
        """Give the design with the cheapest purchase that finds room, and the working paths that it takes."""
        new, requirement, upgrades = self.new, Requirement(need_gbps, self.request.prices.weights()), [*upgrades]
        tie, place = _TIE * (new.price.max(initial=0.0) or 1.0), np.argsort(self.order) / max(len(self.order), 1)
        leaving = self.request.inputs.network.links.source == new.hop[0]
        most = defaultdict[Kind, int](lambda: int(new.case.grid.passband[leaving].sum()))
        while self.tries > 0:
            kinds = {kind: rows for kind, rows in self._kinds(avoided).items() if kind in only or not only}
            offers = [self._retune_offer(each, tie / 2) for each in upgrades]
            offers += [Offer(own[0], own[1] + tie * (1 + place[rows[0]]), most[own]) for own, rows in kinds.items()]
            if not (bought := requirement.cheapest(offers).bought):
                return None
            design, placer, paths, placed = new.design, new.empty, set[Path](), Counter[Kind]()
            for offer, year in sorted(bought, key=lambda each: each[0] >= len(upgrades)):
                if offer < len(upgrades):
                    if (retuned := self._retuned(design, upgrades[offer], year)) is None:
                        del upgrades[offer]
                        break
                    design = retuned
                    continue
                kind = list(kinds)[offer - len(upgrades)]
                for row in kinds[kind][: 1 if design is new.design else None]:
                    self.tries -= 1
                    if found := new.placed(placer, design, row, year):
                        break
                if not found:
                    if design is new.design:  # it has no room even by itself
                        self.is_open[row] = False
                    else:
                        most[kind] = placed[kind]
                    break
                (placer, design), paths, placed[kind] = found, paths | {new.paths[row][0]}, placed[kind] + 1
                self.most_gbps = max(self.most_gbps, sum(own[0] * count for own, count in placed.items()))
            else:
                return design, paths
        return None

    def _retuned(self, design: Design, upgrade: Upgrade, year: int) -> Design | None:
        retunes = Retunes.of([(channel, mode, year) for channel, mode in upgrade.retuned.items()])
        design, links = replace(design, retunes=design.retunes.then(retunes)), self.request.inputs.lit.links
        return None if self.new.guard.harmed(design, links.take(retunes.channel).values, year) else design

    def why_none(self) -> str:
        """Say what blocks a new connection, in a sentence."""
        new, request, network = self.new, self.request, self.request.inputs.network
        if new.least_latency_ms > request.rules.max_latency_ms:
            limit_ms = request.rules.max_latency_ms
            return f"No route is within {limit_ms:g} ms. The quickest takes {new.least_latency_ms:.2f} ms."
        if not new.has_route:
            rules = request.rules.in_words()
            return f"No route keeps its rules: {rules}." if rules else "No route joins its two nodes."
        if not len(new.case.options.source):
            return "No route has a backup that shares no risk with it and keeps its rules."
        if len(new.rate_gbps) and not (new.rate_gbps > 0).any():
            fastest_gbps = new.candidates.rate_gbps.max()
            return f"A client is larger than the fastest mode that reaches, which carries {fastest_gbps:g} Gb/s."
        if not len(new.rate_gbps):
            shortest_km = new.case.options.links.total(network.links.length_km).min()
            return f"No mode reaches, over {shortest_km:,.0f} km on the shortest route."
        if (new.obstacle < 0).all():
            return "It asks for more than the fibres at its ends can hold."
        tried = self.order[new.obstacle[self.order] >= 0]
        paths = new.paths[tried[0]]
        obstacle = OBSTACLES[max(new.obstacle[row] for row in tried if new.paths[row] == paths)]
        links = np.concatenate(paths)
        fullest = network.link_name(links[new.case.grid.free[links].sum(axis=1).argmin()])
        nodes = listing(network.nodes.name[[new.hop[0], *network.links.target[list(paths[0])]]], 100, " > ")
        lead = (
            f"New connections were found for {self.most_gbps:,.6g} Gb/s of it. For more, on" if self.most_gbps else "On"
        )
        others = len({new.paths[row][0] for row in tried}) - 1
        rest = f" It also tried {counted(others, 'other route')}." if others else ""
        return f"{lead} the route {nodes}, {_BLOCKED[obstacle].format(link=fullest)}.{rest}"
