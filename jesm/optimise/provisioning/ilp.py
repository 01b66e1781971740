"""The `ilp` provisioner solves routing and spectrum assignment as a path-based MILP, in Pyomo.

It has the paper's two programs, "Max TH with FB" (the most throughput with flexible baud rates) and "Remove Redundant"
(the fewest lightpaths that keep it), and similar ones for the least cost. It takes a `Problem`, which lists the
candidate connections of each node pair, and returns the chosen ones with their slots.

The paper's δ has the indices (s, d, k, ch, m, R). Here a *part*, which is one lightpath of a candidate, stands for (s,
d, k, R) with the fastest mode m that the margin allows, since a slower one never helps either objective, and ch is the
channel's first slot. All parts of a candidate must be chosen equally often.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from jesm.base import limits
from jesm.base.errors import InputError
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.provisioning.slot_model import SlotModel
from jesm.optimise.provisioning.solver import solve
from jesm.settings import Settings


class _Model:
    """The model holds the variables and constraints that all the programs share."""

    def __init__(self, problem: Problem) -> None:
        if problem.binaries > limits.ILP_BINARIES:
            raise InputError(
                f"provisioner 'ilp' would need {problem.binaries:,} binaries, past the limit of "
                f"{limits.ILP_BINARIES:,}. Use provisioner 'fast', or fewer routes, slots or baud rates."
            )
        # The paper's δ·b_ch[w] = 0 for w > W_cur, where W_cur is the number of slots that may be loaded:
        # channels that pass W_cur, or touch a blocked slot, get no variable.
        self.problem, self.slots = problem, SlotModel(problem)
        self.m = m = pyo.ConcreteModel()
        m.delta = pyo.Var(range(len(self.slots.part)), domain=pyo.Binary)
        m.rules = pyo.ConstraintList()
        by_part = (self.slots.of_part.row(part).tolist() for part in range(len(problem.parts.slots)))
        lit = [pyo.quicksum(m.delta[placement] for placement in own) for own in by_part]
        for sharing in self.slots.conflicts(np.arange(len(self.slots.part))):  # where β·b_ch[w] = 1
            self.require(pyo.quicksum(m.delta[placement] for placement in sharing) <= 1)
        for users, most_slots in self.slots.load_limits():
            self.require(sum(int(problem.parts.slots[part]) * lit[part] for part in users) <= most_slots)
        self.count = [lit[first] for first in problem.parts_of.firsts.tolist()]
        for part, candidate in enumerate(problem.parts_of.owners.tolist()):
            if lit[part] is not self.count[candidate]:
                self.require(lit[part] == self.count[candidate])
        start = problem.pair_start.tolist()
        self.capacity = [self.total(problem.rate_gbps, range(*start[d : d + 2])) for d in range(problem.pair_count)]
        self.cost = self.total(problem.cost)
        if problem.budget is not None:
            self.require(self.cost <= problem.budget)
        self.notes: tuple[str, ...] = ()
        self.timed_out = False

    def require(self, relation: Any) -> None:
        if relation is not True:  # a relation with no variable left in it evaluates to True
            self.m.rules.add(relation)

    def total(self, per_candidate: Any, candidates: range | None = None) -> Any:
        """Sum a value over the chosen connections of these candidates, or of all, as a Pyomo expression."""
        rows = range(len(self.count)) if candidates is None else candidates
        return pyo.quicksum(float(per_candidate[c]) * self.count[c] for c in rows)

    def optimise(self, expression: Any, sense: Any, settings: Settings, title: str) -> tuple[Packing, float | None]:
        """Return the solver's best packing, which is empty if time ran out first, and its proven bound."""
        m = self.m
        m.del_component("objective")
        m.objective = pyo.Objective(expr=expression, sense=sense)
        solved = solve(m, settings, title)
        self.notes += solved.notes
        self.timed_out |= solved.timed_out
        is_chosen = np.array([solved.loaded and (delta.value or 0) > 0.5 for delta in m.delta.values()], dtype=bool)
        return replace(self.slots.packing(is_chosen), notes=self.notes, timed_out=self.timed_out), solved.bound

    def keep_throughput(self, packing: Packing) -> None:
        """Require each pair to keep the capacity that this packing's throughput needs."""
        for capacity, need in zip(self.capacity, self.problem.need_gbps(packing).tolist(), strict=True):
            if need > 0:
                self.require(capacity >= need)

    def best_of(self, *packings: Packing) -> Packing:
        """Drop the connections that each packing does not need, and return the best with the solver's notes."""
        best = max(map(self.problem.without_spare, packings), key=self.problem.rank)
        return replace(best, notes=self.notes, timed_out=self.timed_out)


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    """Maximise the throughput TH, of which every pair must get its share in each direction."""
    model, demand = _Model(problem), problem.demand
    model.m.TH = pyo.Var(domain=pyo.NonNegativeReals)
    for pair, direction in np.argwhere(demand.share > 0).tolist():
        share, lit_gbps = float(demand.share[pair, direction]), float(demand.lit_gbps[pair, direction])
        model.require(model.m.TH * share <= model.capacity[pair] + lit_gbps)
    packing, proven = model.optimise(model.m.TH, pyo.maximize, settings, "Max TH")
    reached = problem.throughput_gbps(packing)
    if not reached:
        packing = Packing(notes=packing.notes, timed_out=packing.timed_out)
    return replace(packing, bound_gbps=np.inf if proven is None else max(round(proven, 3), reached))


def remove_redundant(problem: Problem, packing: Packing, settings: Settings) -> Packing:
    """Minimise the number of lightpaths, or under a budget their cost, at this packing's throughput."""
    model = _Model(problem)
    model.keep_throughput(packing)
    spent = model.total(problem.parts_of.lengths) if problem.budget is None else model.cost
    return model.best_of(model.optimise(spent, pyo.minimize, settings, "Remove Redundant")[0], packing)


def least_cost(problem: Problem, settings: Settings) -> Packing:
    """Optimise lexicographically, by three programs: the most served, the least cost, the least spectrum."""
    model, demand = _Model(problem), problem.demand
    need_gbps = np.maximum((problem.total_gbps or 0.0) * demand.share - demand.lit_gbps, 0.0)
    need_gbps = np.minimum(need_gbps, problem.usable.sum() * problem.rate_gbps.max())
    places = [tuple(place) for place in np.argwhere(need_gbps > 0).tolist()]
    if not places:
        return Packing()
    model.m.served = pyo.Var(places, bounds=lambda _, *place: (0, float(need_gbps[place])))
    for place in places:
        model.require(model.m.served[place] <= model.capacity[place[0]])
    served = pyo.quicksum(model.m.served.values())
    # A MIP gap here would leave demand unserved that fits.
    best, _ = model.optimise(served, pyo.maximize, settings.model_copy(update={"mip_gap": 0.0}), "Most Served")
    if not len(best.slot):
        return model.best_of(best)
    reached = np.minimum(need_gbps, problem.capacity_gbps(best.candidate)[:, None]).sum()
    model.require(served >= float(reached) * (1 - 1e-9))
    if problem.cost.any():
        best = model.best_of(model.optimise(model.cost, pyo.minimize, settings, "Least Cost")[0], best)
        model.require(model.cost <= float(problem.cost[best.candidate].sum()) * (1 + 1e-9))
    return model.best_of(
        model.optimise(model.total(problem.spectrum), pyo.minimize, settings, "Least Spectrum")[0], best
    )
