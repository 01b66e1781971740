"""Makes one more service a row of the traffic, and says which connections may carry it."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import InputError
from jesm.costs.builds import builds_of
from jesm.costs.prices import Prices
from jesm.formats.traffic.demands import Demand
from jesm.model.clients import client_sizes, taken_gbps
from jesm.model.design import Channels, Design
from jesm.model.expansion import first_years
from jesm.model.grooming import direct_rows
from jesm.model.inputs import Forecast, Inputs, Traffic
from jesm.model.risks import Risks, protected_rows
from jesm.model.routes import Path
from jesm.model.rules import Rules, rules_of
from jesm.optimise.routing.rules.checker import RuleChecker
from jesm.physics.snr import Physics
from jesm.settings import Settings

DemandKey = tuple[str, str, str]


class Service(NamedTuple):
    entry: Demand  # with its nodes' own names
    rules: Rules
    gbps: Array  # by year


def with_name(channels: Channels, rows: Sequence[int] | Array, name: str) -> Channels:
    """Name one more demand on these channels."""
    demands = channels.demands.copy()
    for row in rows:
        demands[row] = json.dumps(list(dict.fromkeys([*json.loads(demands[row]), name])))
    return replace(channels, demands=demands)


def _named_between(channels: Channels, ends: tuple[int, int], name: str) -> Channels:
    return with_name(
        channels, np.flatnonzero((channels.demand_source == ends[0]) & (channels.demand_target == ends[1])), name
    )


class Request:
    """This holds the inputs with the service among the traffic, and the design that does not carry it yet."""

    def __init__(self, inputs: Inputs, settings: Settings, design: Design, service: Service) -> None:
        self.inputs, self.settings, self.design, entry = inputs, settings, design, service.entry
        nodes = inputs.network.nodes.name.tolist()
        self.renamed: dict[DemandKey, str] = {}  # the demands that had no name, and need one beside the service
        ends = nodes.index(entry.source), nodes.index(entry.target)
        self._name_the_others(ends)
        self.name = entry.name or self._unused_name(f"{entry.source} → {entry.target}", bool(entry.two_way))
        if entry.protected and settings.protection == "none":
            self._change_traffic(protected=0 * inputs.traffic.demand)
            self.settings = settings.model_copy(update={"protection": "link"})
        self._make_disjointness_mutual(service.rules)
        self.row = self._insert(service, ends)

        traffic, settings = self.inputs.traffic, self.settings
        self.ends = int(traffic.source[self.row]), int(traffic.target[self.row])
        self.rules, self.client_gbps = rules_of(traffic.rules[self.row]), client_sizes(traffic, settings)[self.row]
        self.asked_gbps, self.room_gbps = service.gbps, taken_gbps(service.gbps, self.client_gbps)
        self.is_protected = bool(protected_rows(traffic, settings)[self.row])
        self.is_groomed = settings.grooms and not direct_rows(traffic, settings)[self.row]
        self.physics, self.prices = Physics(self.inputs, settings), Prices(self.inputs, settings)
        self.checker = RuleChecker(inputs.network.links)

    def _change_traffic(self, **columns: Array) -> None:
        self.inputs = replace(self.inputs, traffic=replace(self.inputs.traffic, **columns))

    def _unused_name(self, name: str, is_circuit: bool = False) -> str:
        taken = {own.casefold() for own in self.inputs.traffic.name}
        if is_circuit:  # "B → A" would be taken for the circuit "A → B"
            taken |= {" → ".join(own.split(" → ")[::-1]) for own in taken}
        names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 3)))
        return next(own for own in names if own.casefold() not in taken)

    def _rows_between(self, ends: tuple[int, int]) -> Array:
        traffic = self.inputs.traffic
        return np.flatnonzero(np.isin(traffic.source, ends) & np.isin(traffic.target, ends))

    def _name_the_others(self, ends: tuple[int, int]) -> None:
        """Name the pair's demands after their nodes, as the reader does once any demand of a pair has a name."""
        traffic, keys = self.inputs.traffic, self.inputs.demand_keys
        is_protected = protected_rows(traffic, self.settings)
        for row in self._rows_between(ends).tolist():
            if traffic.name[row]:
                continue
            self.renamed[keys[row]] = name = self._unused_name(" → ".join(keys[row][:2]))
            names, protected = self.inputs.traffic.name.copy(), self.inputs.traffic.protected.copy()
            names[row], protected[row] = name, 1.0 if is_protected[row] else protected[row]
            self._change_traffic(name=names, protected=protected)
            lightpaths, restorations = self.design.lightpaths, self.design.restorations
            own = int(traffic.source[row]), int(traffic.target[row])
            restorations = restorations and _named_between(restorations, own, name)
            self.design = replace(
                self.design, lightpaths=_named_between(lightpaths, own, name), restorations=restorations
            )

    def _make_disjointness_mutual(self, rules: Rules) -> None:
        traffic, flows = self.inputs.traffic, self.design.flows
        texts = traffic.rules.copy()
        for row in np.flatnonzero(np.isin(traffic.name, rules.disjoint_from)).tolist():
            if (flows.nodes.lengths[flows.demand == row] > 2).any():
                raise InputError(
                    f"{traffic.name[row]!r} changes lightpaths on its way, and only demands that go direct can be kept "
                    "disjoint. Add the service to the traffic, and plan again."
                )
            own = rules_of(texts[row])
            texts[row] = replace(own, disjoint_from=tuple(sorted({*own.disjoint_from, self.name}))).as_text()
        self._change_traffic(rules=texts)

    def _is_turned(self, entry: Demand, ends: tuple[int, int]) -> bool:
        """All rows of a pair that has a two-way circuit run in one direction."""
        traffic, rows = self.inputs.traffic, self._rows_between(ends)
        if not len(rows) or not (entry.two_way or traffic.two_way[rows].any()):
            return False
        if len(set(traffic.source[rows])) > 1:
            raise InputError(
                f"{entry.source} and {entry.target} have one-way demands in both directions, so a two-way circuit "
                "cannot join them. Add each direction as a service of its own."
            )
        return bool(traffic.source[rows[0]] != ends[0])

    def _insert(self, service: Service, ends: tuple[int, int]) -> int:
        """Put the service after the other rows of its pair, and return its row."""
        inputs, design, (entry, rules, gbps) = self.inputs, self.design, service
        if is_turned := self._is_turned(entry, ends):
            ends, rules = ends[::-1], replace(rules, via=rules.via[::-1])
        gbps_per_unit = self.settings.gbps_per_unit or 1.0
        if self.settings.objective == "throughput":  # the others keep their Gb/s, and the throughput rises
            kept = np.delete(inputs.traffic.demand, list(design.dropped))
            gbps_per_unit = design.outcome.throughput_gbps / kept.sum()
            design = design.with_outcome(throughput_gbps=design.outcome.throughput_gbps + float(gbps[0]))
        own = Traffic(
            source=np.array([ends[0]]),
            target=np.array([ends[1]]),
            demand=np.array([gbps.max() / gbps_per_unit]),
            protected=np.array([entry.protected], dtype=float),
            restored=np.array([entry.restored], dtype=float),
            name=np.array([self.name], dtype=object),
            rules=np.array([rules.as_text()], dtype=object),
            two_way=np.array([bool(entry.two_way)]),
            is_turned=np.array([is_turned]),
        )
        traffic = inputs.traffic.then(own)
        order = np.lexsort((traffic.target, traffic.source))
        by_year, new_row = np.column_stack([inputs.demand_by_year, gbps / gbps_per_unit])[:, order], np.argsort(order)
        forecast = inputs.forecast and Forecast.of(inputs.forecast.year, by_year)
        self.inputs = replace(inputs, traffic=traffic.take(order), forecast=forecast)
        flows, dropped = replace(design.flows, demand=new_row[design.flows.demand]), new_row[list(design.dropped)]
        self.design = replace(design, flows=flows, dropped=tuple(dropped.tolist()))
        return int(new_row[-1])

    @cached_property
    def barred_links(self) -> Array:
        """List the links that it must avoid, and those that share a risk with a demand that it is disjoint from."""
        found, network = {link for place in self.rules.avoid for link in place.links}, self.inputs.network
        if self.rules.disjoint_from:
            channels, risks = self.design.lightpaths, Risks.of(network, with_nodes=False).of_link
            channels = channels.then(self.design.restorations) if self.design.restorations else channels
            is_theirs = [not set(self.rules.disjoint_from).isdisjoint(json.loads(own)) for own in channels.demands]
            met = risks.take(channels.where(np.array(is_theirs, dtype=bool)).links.values).values
            found.update(risks.owners[np.isin(risks.values, met)].tolist())
        return np.array(sorted(found), dtype=np.int64)

    @cached_property
    def unbuilt_slots(self) -> Array:
        """Mark by [link, slot] the fibres and bands that are not there in the service's first year."""
        links, band, builds = self.inputs.network.links, self.physics.band, builds_of(self.design, self.prices)
        there_from = np.where(links.to_build(band.names), np.inf, first_years(self.inputs)[:, None])
        there_from[builds.link, builds.band] = builds.year
        there_from = np.where(links.to_build(band.names), there_from[links.pair], there_from)
        return (there_from > np.argmax(self.asked_gbps > 0))[:, band.band_at(2 * np.arange(band.slots) + 1)]

    def suits(self, paths: Sequence[Path]) -> bool:
        """Tell whether a working path and perhaps a backup, in the service's direction, keep its rules."""
        is_barred = any(np.isin(path, self.barred_links).any() for path in paths if len(self.barred_links))
        return not is_barred and self.checker.loose_rules_missed(self.rules, paths) is not None
