"""The paper's two integer programs, "Max TH with FB" and "Remove Redundant", in Pyomo.

The paper's δ has the indices (s, d, k, ch, m, R). Here a candidate c stands for (s, d, k, R) with the fastest mode m
that the margin allows, since a slower one never helps either objective, and ch is the channel's first slot.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from jesm.base import limits
from jesm.base.errors import InputError, SolverError
from jesm.network.band import room
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings

# What solvers call the relative gap, the time limit and the thread count.
_OPTION_NAMES = {
    "highs": ("mip_rel_gap", "time_limit", "threads"),
    "gurobi": ("MIPGap", "TimeLimit", "Threads"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads"),
    "cbc": ("ratioGap", "seconds", "threads"),
    "scip": ("limits/gap", "limits/time", None),
    "glpk": ("mipgap", "tmlim", None),
}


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


def _solve(m: Any, settings: Settings, title: str) -> tuple[Packing, Any]:
    """The solver's best solution, which is empty if time ran out first, and its record of the problem."""
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(settings.solver)
        available = solver.available(exception_flag=False)
    if not available:
        raise InputError(f"Pyomo cannot find solver {settings.solver!r}. Install it, or set solver to 'highs'.")
    notes: tuple[str, ...] = ()
    family = next((name for name in _OPTION_NAMES if name in settings.solver), None)
    if family:
        # One thread, which is what each rule asks for, and which keeps the plan the same on every machine.
        values = (
            settings.mip_gap,
            max(1, round(settings.time_limit_s)) if family == "glpk" else settings.time_limit_s,
            1,
        )
        options = {name: value for name, value in zip(_OPTION_NAMES[family], values, strict=True) if name}
    else:
        options, notes = {}, (f"mip_gap and time_limit_s were not passed to solver {settings.solver!r}.",)
    if family == "highs":
        options["random_seed"] = settings.seed
    try:
        results = solver.solve(m, options=options, load_solutions=False)
    except Exception as error:  # each solver plug-in raises its own kinds
        raise SolverError(f"Solver {settings.solver!r} failed on {title}: {error}") from error
    ending = results.solver.termination_condition
    timed_out = ending == pyo.TerminationCondition.maxTimeLimit
    if not timed_out and ending not in (pyo.TerminationCondition.optimal, pyo.TerminationCondition.feasible):
        raise SolverError(f"Solver {settings.solver!r} ended {title} with the status '{ending}'.")
    if timed_out:
        notes += (f"The solver reached time_limit_s ({settings.time_limit_s:g} s) on {title}.",)
    chosen: list[tuple[int, int]] = []
    if len(results.solution):
        with LoggingIntercept(module="pyomo"):
            m.solutions.load_from(results)
        chosen = [p for p in m.delta if (m.delta[p].value or 0) > 0.5]
    candidate, slot = np.array(chosen, dtype=np.int64).reshape(-1, 2).T
    return Packing(candidate, slot, notes=notes, timed_out=timed_out), results.problem


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    m = _model(problem)
    m.objective = pyo.Objective(expr=m.TH, sense=pyo.maximize)
    packing, record = _solve(m, settings, "Max TH")
    reached = problem.throughput_gbps(packing)
    if not reached:
        packing = Packing(notes=packing.notes, timed_out=packing.timed_out)
    proven = record.upper_bound if isinstance(record.upper_bound, int | float) else np.inf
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
