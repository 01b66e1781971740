"""Tiny problems of named demands with rules, and their optima. Any demand may ride any connection that suits it."""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests import exhaustive


class Named(NamedTuple):
    name: str
    ends: tuple
    gbps: int
    via: str = ""
    avoid: str = ""
    max_km: int = 0
    disjoint_from: str = ""


@dataclass
class Ruled(exhaustive.Tiny):
    named: list = field(default_factory=list)

    def files(self):
        traffic = "name,source,target,demand,via,avoid,max_latency_ms,disjoint_from\n"
        for each in self.named:
            latency = f"{each.max_km * 0.0049:.4f}" if each.max_km else ""
            cells = (each.name, *each.ends, each.gbps, each.via, each.avoid, latency, each.disjoint_from)
            traffic += ",".join(map(str, cells)) + "\n"
        return super().files() | {"traffic": traffic}


def seeded(seed, count=4, **settings):
    tiny, chance = exhaustive.seeded(seed, pairs=2, groups=True, **settings), random.Random(-seed)
    groups, named = sorted({cable.group for cable in tiny.cables} - {""}), []
    for number in range(count):
        ends = chance.choice(list(tiny.demands))[:: chance.choice([1, 1, 1, -1])]
        one, other = chance.sample(sorted(set("ABCD") - set(ends)), 2)
        rules = {"via": one, "avoid": chance.choice([other, *groups]), "max_km": chance.choice([200, 300, 500])}
        rules |= {"disjoint_from": f"s{chance.randrange(number)}"} if number else {}
        chosen = {rule: value for rule, value in rules.items() if chance.random() < 0.3}
        named.append(Named(f"s{number}", ends, chance.choice([50, 100, 100, 200, 300]), **chosen))
    demands = {each.ends: 1 for each in named} | {tiny.cables[number][:2]: 1 for number, *_ in tiny.lit}
    return Ruled(tiny.cables, tiny.modes, demands, tiny.settings, tiny.lit, (), tiny.limited_by, named=named)


class Optimum(exhaustive.Optimum):
    def __init__(self, tiny):
        super().__init__(tiny)
        bearers = [
            (pair, self._paths(pair, own), column, min(each.mode.gbps for each in own))
            for column, (pair, own) in enumerate(self.connections)
        ]
        for number, mode, _ in tiny.lit if "protection" not in tiny.settings else ():
            ends = tiny.cables[number][:2]
            bearers.append((ends, [[(*ends, number)]], None, mode.gbps))
        self.columns, self.more = {}, []  # of this model, after the slots' model; rows of ({column: value}, limit)
        for number, (pair, paths, column, gbps) in enumerate(bearers):
            for ends in (pair, pair[::-1])[: 1 + (self.two_way and column is not None)]:
                clients = [each for each in tiny.named if each.ends == ends and self._suits(each, paths)]
                load = {self._column(each, number): 1 for each in clients}
                self.more.append((load, gbps) if column is None else (load | {column: -gbps}, 0))
                for each in clients:
                    for risk in self._cables_and_groups(paths):
                        self.more.append(
                            ({self._column(each, number): 1, self._column(each.name, risk): -each.gbps}, 0)
                        )
        flows = {each: [place for (own, _), place in self.columns.items() if own == each] for each in tiny.named}
        self.more += [(dict.fromkeys(flows[each], 1), each.gbps) for each in tiny.named]
        self.flows = [place for own in flows.values() for place in own]
        for each in (each for each in tiny.named if each.disjoint_from):
            for risk in [*range(len(tiny.cables)), "x", "y"]:
                self.more.append(({self._column(name, risk): 1 for name in (each.name, each.disjoint_from)}, 1))

    def _column(self, *key):
        return self.columns.setdefault(key, self.size + len(self.columns))

    @staticmethod
    def _paths(pair, lightpaths):
        paths = [[]]
        for lightpath in lightpaths:
            paths[-1] += lightpath.hops
            paths += [[]] * (lightpath.hops[-1][1] == pair[1])
        return paths[:-1]

    def _cables_and_groups(self, paths):
        numbers = {number for path in paths for *_, number in path}
        return numbers | {self.tiny.cables[number].group for number in numbers} - {""}

    def _suits(self, demand, paths):
        nodes = [{node for hop in path for node in hop[:2]} for path in paths]
        between = [{hop[1] for hop in path[:-1]} for path in paths]
        on_the_way = [own for own in between if own.isdisjoint(demand.ends)]
        longest_km = max(sum(self.tiny.cables[number].km for *_, number in path) for path in paths)
        return (
            (not demand.via or any(demand.via in own for own in on_the_way))
            and demand.avoid not in self._cables_and_groups(paths).union(*nodes)
            and longest_km <= (demand.max_km or np.inf)
        )

    def served_and_cost(self):
        size = self.size + len(self.columns)
        rules = [(np.pad(row, (0, len(self.columns))), low, high) for row, low, high in self.rules]
        for terms, limit in self.more:
            rules.append(
                (np.bincount(list(terms), list(terms.values()), size) if terms else np.zeros(size), -np.inf, limit)
            )
        served, whole = np.bincount(self.flows, minlength=size) if self.flows else np.zeros(size), np.ones(size)
        whole[self.flows] = whole[self.size - len(self.served) - 1 : self.size] = 0

        def least(aim, *more):
            constraints = LinearConstraint(*map(np.array, zip(*rules, *more, strict=True)))
            return round(
                milp(aim, constraints=constraints, integrality=whole, bounds=Bounds(0), options={"mip_rel_gap": 0}).fun,
                3,
            )

        most = -least(-served)
        return most, least(np.pad(self.cost, (0, len(self.columns))), (served, most - 1e-3, np.inf))
