"""Tiny problems, and their optima from a list of every path, mode and slot. Nothing here uses JESM's own searches.

Lengths are whole spans and the fibre is linear, so a mode's reach is a number of km: by its noise, or by its
dispersion limit. SciPy picks the best set from the list.
"""

import math
import random
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import jesm

PSD_UW_PER_GHZ, CENTER_THZ, PS_PER_NM_KM = 25, 193.1, 17
# Of one span of 100 km, with its gain of 20 dB and noise figure of 5 dB: hν·F·G, as the paper has it.
SPAN_NSR = 6.626e-34 * CENTER_THZ * 1e12 * 10**0.5 * 100 / (PSD_UW_PER_GHZ * 1e-15)


class Cable(NamedTuple):
    a: str
    b: str
    km: int
    group: str = ""


class Mode(NamedTuple):
    name: str
    slots: int
    gbps: int
    cost: float
    reach_km: int


class Lightpath(NamedTuple):
    hops: tuple  # of (from, to, the cable's number)
    mode: Mode


@dataclass
class Tiny:
    cables: list
    modes: list
    demands: dict  # (source, target): Gb/s
    settings: dict
    lit: list = field(default_factory=list)  # of (cable, mode, first slot), each from the cable's a to its b
    unprotected: tuple = ()
    limited_by: str = "noise"
    earlier: tuple = ()  # the demands of each year before the last, which has `demands`

    def files(self):
        links = "source,target,length_km,srlg\n" + "".join(f"{c.a},{c.b},{c.km},{c.group}\n" for c in self.cables)
        modes = "mode,baud_gbd,slots,bitrate_gbps,cost,threshold_db,max_cd_ps_per_nm\n"
        for mode in self.modes:
            km = mode.reach_km + 50
            limits = f"{-10 * math.log10(SPAN_NSR * km / 100)},"
            if self.limited_by == "dispersion":
                limits = f"0,{PS_PER_NM_KM * km}"
            modes += f"{mode.name},{10 * mode.slots},{mode.slots},{mode.gbps},{mode.cost},{limits}\n"
        heads = ",".join(str(2030 + turn) for turn in range(len(self.earlier) + 1)) if self.earlier else "demand"
        traffic = f"source,target,{heads},protected\n"
        for pair in self.demands:
            gbps = ",".join(str(year[pair]) for year in (*self.earlier, self.demands))
            traffic += f"{pair[0]},{pair[1]},{gbps},{'no' if pair in self.unprotected else 'yes'}\n"
        files = {"network": links, "modes": modes, "traffic": traffic}
        for number, mode, first in self.lit:
            cable = self.cables[number]
            fibre = sum({c.a, c.b} == {cable.a, cable.b} for c in self.cables[:number])
            center_thz = CENTER_THZ + (first + mode.slots / 2 - self.settings["slots"] / 2) * 0.0125
            files.setdefault("lit", "path,fibres,center_thz,mode\n")
            files["lit"] += f"{cable.a}>{cable.b},{fibre},{center_thz:.5f},{mode.name}\n"
        return files

    def plan(self, folder, **settings):
        values = {
            "physics": "paper" if self.limited_by == "noise" else "realistic",
            "gamma_per_w_km": 0,
            "psd_uw_per_ghz": PSD_UW_PER_GHZ,
            "band_center_thz": CENTER_THZ,
            "margin": "excessive",
            "spacing": "none",
            "mip_gap": 0,
        }
        for name, text in self.files().items():
            values[name] = folder / f"{name}.csv"
            values[name].write_text(text)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No plan exists|Found no plan")
            return jesm.plan(**values | self.settings | settings)


def seeded(seed, nodes=4, slots=(3, 5), pairs=3, groups=False, lit=False, **settings):
    """A ring with two more cables, which may run parallel to others."""
    chance, names = random.Random(seed), "ABCDEF"[:nodes]
    ends = map(sorted, [*pairwise(names + "A"), *(chance.sample(names, 2) for _ in range(2))])
    cables = [Cable(a, b, 100 * chance.randint(1, 3), chance.choice(["", "", "x", "y"]) * groups) for a, b in ends]
    modes = [
        Mode("far", chance.choice([1, 2]), 100, chance.choice([2, 3]), chance.choice([300, 400, 700])),
        Mode("wide", 2, 200, chance.choice([3, 4, 7]), chance.choice([300, 400])),
        Mode("near", chance.choice([1, 2]), 300, chance.choice([1, 4, 5]), chance.choice([100, 200])),
    ]
    chosen = chance.sample(list(permutations(names, 2)), pairs)
    demands = {pair: chance.choice([100, 150, 300, 500, 700]) for pair in chosen}
    tiny = Tiny(cables, modes, demands, {"slots": chance.randint(*slots), **settings})
    tiny.limited_by, tiny.unprotected = chance.choice(["noise", "dispersion"]), tuple(chosen[2:])
    for number in chance.sample(range(len(cables)), 2 * lit):
        tiny.lit.append((number, modes[1], chance.randint(0, tiny.settings["slots"] - 2)))
        demands.setdefault(cables[number][:2], 300)
    return tiny


def spectrum(plan):
    new = plan.lightpaths[~plan.lightpaths["lit"]]
    return sum(slots * (len(path) - 1) for slots, path in zip(new["slots"], new["path"], strict=True))


class Optimum:
    def __init__(self, tiny):
        self.tiny, self.two_way = tiny, tiny.settings.get("bidirectional", False)
        self.graph = nx.MultiGraph([(c.a, c.b, number, {}) for number, c in enumerate(tiny.cables)])
        self.connections = []  # (pair, lightpaths)
        for pair in dict.fromkeys(map(self._pair, tiny.demands)):
            self.connections += [(pair, each) for each in self._connections(pair)]
        self._build()

    def _pair(self, ends):
        return tuple(sorted(ends)) if self.two_way else ends

    def _is_protected(self, ends):
        asking = [each for each in self.tiny.demands if each not in self.tiny.unprotected]
        return "protection" in self.tiny.settings and self._pair(ends) in map(self._pair, asking)

    def _chains(self, source, target, gbps):
        """Every series of lightpaths with at least this rate, through any of the sites in any order."""
        sites = self.tiny.settings.get("regenerators", [])
        sites = sorted(set(self.graph if sites == "any" else sites) - {source, target})
        for stops in (order for count in range(len(sites) + 1) for order in permutations(sites, count)):
            yield from product(*(self._lightpaths(*ends, gbps) for ends in pairwise((source, *stops, target))))

    def _lightpaths(self, source, target, gbps):
        found = []
        for hops in nx.all_simple_edge_paths(self.graph, source, target):
            km = sum(self.tiny.cables[number].km for *_, number in hops)
            able = [mode for mode in self.tiny.modes if km <= mode.reach_km and mode.gbps >= gbps]
            found += [Lightpath(tuple(hops), mode) for mode in able if not any(_beats(each, mode) for each in able)]
        return found

    def _risks(self, chain, ends):
        hops = [hop for lightpath in chain for hop in lightpath.hops]
        risks = {number for *_, number in hops} | {self.tiny.cables[number].group for *_, number in hops}
        if self.tiny.settings["protection"] == "node":
            risks |= {node for _, node, _ in hops}
        return risks - {"", *ends}

    def _connections(self, pair):
        found = []
        for gbps in sorted({mode.gbps for mode in self.tiny.modes}):
            chains = list(self._chains(*pair, gbps))
            if self._is_protected(pair):
                risks = {chain: self._risks(chain, pair) for chain in chains}
                chains = [one + other for one, other in combinations(chains, 2) if not risks[one] & risks[other]]
            found += chains
        return list(dict.fromkeys(found))

    def _cells(self, hops, mode, first):
        return [(n, self.two_way or a, slot) for a, _, n in hops for slot in range(first, first + mode.slots)]

    def _build(self):
        """The columns count each connection, mark each lightpath at each slot, and hold what each demand is served."""
        tiny, times = self.tiny, 1 + self.two_way
        taken, self.lit_gbps = set(), dict.fromkeys(tiny.demands, 0)
        for number, mode, first in tiny.lit:
            ends = tiny.cables[number][:2]
            taken.update(self._cells([(*ends, number)], mode, first))
            self.lit_gbps[ends] += 0 if self._is_protected(ends) else mode.gbps
        placed = [
            (lightpath, cells)
            for lightpath in dict.fromkeys(each for _, own in self.connections for each in own)
            for first in range(tiny.settings["slots"] - lightpath.mode.slots + 1)
            if taken.isdisjoint(cells := self._cells(*lightpath, first))
        ]
        self.size = len(self.connections) + len(placed) + len(tiny.demands) + 1
        balance, users, self.capacity = (defaultdict(lambda: np.zeros(self.size)) for _ in range(3))
        self.cost, self.spectrum = np.zeros((2, self.size))
        for column, (pair, own) in enumerate(self.connections):
            self.capacity[pair][column] = min(each.mode.gbps for each in own)
            for each in own:
                balance[each][column] += 1
                self.cost[column] += times * each.mode.cost
                self.spectrum[column] += times * each.mode.slots * len(each.hops)
        for column, (lightpath, cells) in enumerate(placed, len(self.connections)):
            balance[lightpath][column] = -1
            for cell in cells:
                users[cell][column] = 1
        *self.served, self.throughput = np.eye(len(tiny.demands) + 1, self.size, self.size - len(tiny.demands) - 1)
        self.rules = [(row, 0, 0) for row in balance.values()] + [(row, 0, 1) for row in users.values()]
        for (ends, gbps), served in zip(tiny.demands.items(), self.served, strict=True):
            capacity, share = self.capacity[self._pair(ends)], gbps / sum(tiny.demands.values())
            for wanted in (served, share * self.throughput):
                self.rules.append((wanted - capacity, -np.inf, self.lit_gbps[ends]))
            self.rules.append((served, 0, gbps))
        self.rules.append((self.cost, 0, tiny.settings.get("budget", np.inf)))

    def _least(self, aim, *more):
        whole = np.arange(self.size) < self.size - len(self.served) - 1
        rules = LinearConstraint(*map(np.array, zip(*self.rules, *more, strict=True)))
        found = milp(aim, constraints=rules, integrality=whole, bounds=Bounds(0), options={"mip_rel_gap": 0})
        assert found.success, found.message
        return round(found.fun, 3)

    def most_throughput(self):
        return -self._least(-self.throughput)

    def cost_of_throughput(self, gbps):
        return self._least(self.cost, (self.throughput, gbps - 0.01, np.inf))

    def cost_of_serving(self, gbps_by_demand):
        return self._least(self.cost, *zip(self.served, gbps_by_demand, self.tiny.demands.values(), strict=True))

    def served_cost_and_spectrum(self):
        served = -self._least(-sum(self.served))
        cost = self._least(self.cost, most := (sum(self.served), served, np.inf))
        return served, cost, self._least(self.spectrum, most, (self.cost, 0, cost))


def _beats(one, other):
    return one != other and one.gbps >= other.gbps and one.cost <= other.cost and one.slots <= other.slots
