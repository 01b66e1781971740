"""This module solves a Pyomo model with the MILP solver that the settings name.

HiGHS, Gurobi, CPLEX, CBC, SCIP and GLPK name their options and report their results differently. `solve` hides that,
loads the solution into the model, and reports only the bound that the solver has really proven.
"""

import contextlib
import math
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from jesm.base.errors import InputError, SolverError
from jesm.optimise.linear import own_thread_pool
from jesm.settings import Settings

Ending = pyo.TerminationCondition

# What solvers call the relative gap, the time limit and the thread count.
_OPTION_NAMES = {
    "highs": ("mip_rel_gap", "time_limit", "threads"),
    "gurobi": ("MIPGap", "TimeLimit", "Threads"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads"),
    "cbc": ("ratioGap", "seconds", "threads"),
    "scip": ("limits/gap", "limits/time", None),
    "glpk": ("mipgap", "tmlim", None),
}
# Pyomo loses these solvers' time-outs and misreads their bounds, so both are taken from their logs.
_TIME_OUT_IN_LOG = {"cbc": "Stopped on time", "glpk": "TIME LIMIT EXCEEDED"}
_NUMBER = r"(-?\d+\.?\d*(?:e[-+]?\d+)?)"


@dataclass(frozen=True)
class Solved:
    """This is how a solve ended. The solution itself is in the model's variables."""

    loaded: bool  # the model's variables hold a feasible solution
    bound: float | None  # proven: no solution is above it when maximising, or below it when minimising
    timed_out: bool
    notes: tuple[str, ...]  # for the plan's summary


def solve(model: Any, settings: Settings, title: str) -> Solved:
    """Optimise the model's one active objective, in either sense. `title` names the model in notes and errors."""
    family = next((name for name in _OPTION_NAMES if name in settings.solver), "")
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    sign = 1 if objective.sense == pyo.minimize else -1  # the objective times this is minimised
    started = time.monotonic()
    # The signs in CBC's log of a maximisation differ from line to line, and from version to version.
    with _minimising(objective) if family == "cbc" else contextlib.nullcontext():
        results, log = _run(model, settings, family, title)
    ending = results.solver.termination_condition
    timed_out = ending == Ending.maxTimeLimit or (family in _TIME_OUT_IN_LOG and _TIME_OUT_IN_LOG[family] in log)
    if family == "cbc" and ending == Ending.infeasible:  # which it also says when time runs out in its preprocessing
        timed_out = timed_out or time.monotonic() - started >= settings.time_limit_s
    solved = ending in (Ending.optimal, Ending.feasible)
    if not (solved or timed_out or ending == Ending.infeasible):
        raise SolverError(f"Solver {settings.solver!r} ended {title} with the status '{ending}'. Try solver 'highs'.")

    # With any other ending, what is offered as a solution is that of the relaxation.
    loaded = len(results.solution) > 0 and (solved or ending == Ending.maxTimeLimit)
    if loaded:
        with LoggingIntercept(module="pyomo"):
            model.solutions.load_from(results)
    value = pyo.value(objective, exception=False) if loaded else None
    reached = math.inf if value is None else sign * value

    if family == "cbc":
        lower_bound = _cbc_bound(log, reached, timed_out)
    elif family == "glpk":
        lower_bound = reached if ending == Ending.optimal else _glpk_bound(log, sign)
    else:
        lower_bound = _reported_bound(results.problem, sign) if family else None
    if lower_bound is not None and (not math.isfinite(lower_bound) or (timed_out and lower_bound >= reached)):
        lower_bound = None  # a search that had closed its gap would not have run out of time

    notes = [] if family else [f"mip_gap and time_limit_s were not passed to solver {settings.solver!r}."]
    if timed_out:
        notes.append(f"The solver reached time_limit_s ({settings.time_limit_s:g} s) on {title}.")
    bound = None if lower_bound is None else sign * min(lower_bound, reached)
    return Solved(loaded, bound, timed_out, tuple(notes))


@contextlib.contextmanager
def _minimising(objective: Any) -> Iterator[None]:
    """Turn a maximisation into the minimisation of its negative, for the length of the block."""
    expression, sense = objective.expr, objective.sense
    if sense == pyo.maximize:
        objective.expr, objective.sense = -expression, pyo.minimize
    try:
        yield
    finally:
        objective.expr, objective.sense = expression, sense


def _options(settings: Settings, family: str) -> dict[str, Any]:
    """Translate the settings into this solver's options.

    The solver gets one thread, which is what each workflow rule asks for, and which keeps the plan the same on every
    machine.
    """
    if not family:
        return {}
    seconds = max(1, round(settings.time_limit_s)) if family == "glpk" else settings.time_limit_s
    values = (settings.mip_gap, seconds, 1)
    options = {name: value for name, value in zip(_OPTION_NAMES[family], values, strict=True) if name}
    if family == "highs":
        options["random_seed"] = settings.seed
    return options


def _run(model: Any, settings: Settings, family: str, title: str) -> tuple[Any, str]:
    """Run the solver. Return Pyomo's results, and the solver's log where that is needed."""
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(settings.solver)
        available = solver.available(exception_flag=False)
    if not available:
        raise InputError(f"Pyomo cannot find solver {settings.solver!r}. Install it, or set solver to 'highs'.")
    arguments = {"options": _options(settings, family), "load_solutions": False}
    try:
        if family not in _TIME_OUT_IN_LOG:
            with own_thread_pool():
                return solver.solve(model, **arguments), ""
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder) / "solver.log"
            return solver.solve(model, logfile=str(log), **arguments), log.read_text(errors="replace")
    except Exception as error:  # each solver plug-in raises its own kinds
        raise SolverError(f"Solver {settings.solver!r} failed on {title}: {error}") from error


def _reported_bound(problem: Any, sign: int) -> float | None:
    """Return the bound that Pyomo reports, as a lower bound on the objective times `sign`."""
    bound = problem.lower_bound if sign > 0 else problem.upper_bound
    return sign * bound if isinstance(bound, int | float) else None


def _cbc_bound(log: str, reached: float, timed_out: bool) -> float | None:
    """Read the lower bound from CBC's log. Each figure is lowered by as much as printing may have rounded it."""
    if not timed_out:
        if found := re.search(rf"^Lower bound: +{_NUMBER}", log, re.MULTILINE):
            return float(found[1]) - 0.0005
        if "Exiting as integer gap" not in log:
            return reached
    # The clock may stop CBC within a node's relaxation. The first one it has finished, if it prints it.
    found = re.search(rf"^Continuous objective value is {_NUMBER}", log, re.MULTILINE)
    return float(found[1]) - 5e-6 * abs(float(found[1])) if found else None


def _glpk_bound(log: str, sign: int) -> float | None:
    """Read the bound from the last line of GLPK's search, such as `+ 4406: mip = 3.742e+03 <= 3.819e+03`."""
    bounds = re.findall(rf"^\+ *\d+: .* [<>]= +{_NUMBER}", log, re.MULTILINE)
    return sign * float(bounds[-1]) if bounds else None
