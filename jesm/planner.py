"""One run in one process, through the same stages and the same stopping rule as the workflow."""

import os
import warnings
from collections.abc import Callable
from typing import Any

from jesm.base.errors import InputError
from jesm.formats.read import read_inputs
from jesm.network.routes import find_routes
from jesm.optimise import loop, stages
from jesm.optimise.case import Case, Lightpaths
from jesm.optimise.refine.search import refine
from jesm.optimise.result import conclude
from jesm.plans.saved import Plan
from jesm.settings import Settings, make_settings


def plan(network: Any, **settings: Any) -> Plan:
    """Plan a bundled network, a network file or a NetworkX graph. docs/settings.md lists the settings.

    Bad input raises `InputError`. If no plan exists, the summary's status is "infeasible", and its reason comes
    as a warning too.
    """
    is_graph = hasattr(network, "is_directed")
    if not is_graph and not isinstance(network, str | os.PathLike):
        raise InputError(f"The network is a {type(network).__name__}. Give a bundled name, a path or a NetworkX graph.")
    checked = make_settings({**settings, "network": "NetworkX graph" if is_graph else network})
    result = solve(prepare(checked, network if is_graph else None))
    if result.summary["status"] != "ok":
        warnings.warn(f"No plan exists. {result.summary['reason']}", stacklevel=2)
    return result


def prepare(settings: Settings, graph: Any = None) -> Case:
    inputs = read_inputs(settings, graph=graph)
    return Case(inputs, find_routes(inputs, settings.routes, settings.bidirectional), settings)


def solve(case: Case, progress: Callable[[str], None] = lambda _: None) -> Plan:
    settings = case.settings
    steps: list[Lightpaths] = []
    while not steps or not loop.ends_loop(steps[-1].info, settings.margin):
        candidates = stages.precalc(case, len(steps))
        label = f"Step {len(steps)}, margin {candidates.info['margin_db']:.2f} dB"
        progress(f"{label}: provisioning")
        lightpaths = stages.remove_redundant(case, candidates, stages.max_throughput(case, candidates))
        progress(f"{label}: spacing {len(lightpaths.route):,} lightpaths")
        steps.append(stages.qot_check(case, stages.spacing(case, lightpaths)))
    refined = None
    if (start := loop.step_to_refine([step.info for step in steps], settings.margin, settings.power)) is not None:
        refined = refine(case, steps[start], progress)
    progress("Proving bounds, and checking the plan")
    return conclude(case, steps, refined)
