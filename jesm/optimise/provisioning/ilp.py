"""The paper's two integer programs, "Max TH with FB" and "Remove Redundant", in Pyomo.

The paper's δ has the indices (s, d, k, ch, m, R). Here a candidate c stands for (s, d, k, R) with the fastest mode m
that the margin allows, since a slower one never helps either objective, and ch is the channel's first slot.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from jesm.base import limits
from jesm.base.errors import InputError, SolverError
from jesm.network.band import room
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.provisioning.solver import solve
from jesm.settings import Settings


def _model(problem: Problem) -> Any:
    """The variables and constraints that both programs share."""
    free = room(problem.usable)
    # δ·b_ch[w] = 0 for w > W_cur: channels that pass W_cur, or touch a blocked slot, get no variable.
    if len(problem.pair) * len(free) > limits.ILP_BINARIES:
        raise InputError(
            f"provisioner 'ilp' would need {len(problem.pair) * len(free):,} binaries, past the limit of "
            f"{limits.ILP_BINARIES:,}. Use provisioner 'fast', or fewer routes, slots or baud rates."
        )
    lightpaths = [(c, ch) for c, width in enumerate(problem.slots) for ch in np.flatnonzero(free >= width).tolist()]
    of_pair: dict[int, list[tuple[int, int]]] = defaultdict(list)
    on_slot: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)  # where β·b_ch[w] = 1
    for c, ch in lightpaths:
        of_pair[problem.pair[c]].append((c, ch))
        for link in problem.links.row(c).tolist():
            for w in range(ch, ch + problem.slots[c]):
                on_slot[link, w].append((c, ch))
    pairs, share, capacity = range(len(problem.share)), problem.share.tolist(), problem.rate_gbps.tolist()

    m = pyo.ConcreteModel()
    m.delta = pyo.Var(lightpaths, domain=pyo.Binary)
    m.TH = pyo.Var(domain=pyo.NonNegativeReals)
    m.D = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    m.T = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(pairs, rule=lambda m, sd: m.D[sd] == m.TH * share[sd])
    m.provisioned = pyo.Constraint(
        pairs, rule=lambda m, sd: m.T[sd] == pyo.quicksum(m.delta[c, ch] * capacity[c] for c, ch in of_pair[sd])
    )
    m.accommodated = pyo.Constraint(pairs, rule=lambda m, sd: m.D[sd] <= m.T[sd])
    m.no_overlap = pyo.Constraint(
        list(on_slot), rule=lambda m, link, w: pyo.quicksum(m.delta[p] for p in on_slot[link, w]) <= 1
    )
    return m


def _solve(m: Any, settings: Settings, title: str) -> tuple[Packing, float | None]:
    """The solver's best solution, which is empty if time ran out first, and the bound that it has proven."""
    solved = solve(m, settings, title)
    if solved.infeasible:
        raise SolverError(f"Solver {settings.solver!r} found {title} infeasible, which it is not. Try solver 'highs'.")
    chosen = [p for p in m.delta if (m.delta[p].value or 0) > 0.5] if solved.loaded else []
    candidate, slot = np.array(chosen, dtype=np.int64).reshape(-1, 2).T
    return Packing(candidate, slot, notes=solved.notes, timed_out=solved.timed_out), solved.bound


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    m = _model(problem)
    m.objective = pyo.Objective(expr=m.TH, sense=pyo.maximize)
    packing, bound = _solve(m, settings, "Max TH")
    reached = problem.throughput_gbps(packing)
    if not reached:
        packing = Packing(notes=packing.notes, timed_out=packing.timed_out)
    proven = np.inf if bound is None else bound
    return replace(packing, bound_gbps=max(round(proven, 3), reached))


def remove_redundant(problem: Problem, packing: Packing, settings: Settings) -> Packing:
    throughput_gbps = problem.throughput_gbps(packing)
    m = _model(problem)
    m.objective = pyo.Objective(expr=pyo.quicksum(m.delta.values()), sense=pyo.minimize)
    m.keep = pyo.Constraint(expr=throughput_gbps * (1 - 1e-9) <= m.TH)
    found, _ = _solve(m, settings, "Remove Redundant")
    pruned = problem.without_spare(packing, throughput_gbps)
    if problem.keeps(found, packing) and len(found.slot) <= len(pruned.slot):
        return found
    return replace(pruned, notes=found.notes, timed_out=found.timed_out)
