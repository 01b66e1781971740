"""One run in one process, through the same stages and the same stopping rule as the workflow."""

import os
import warnings
from collections.abc import Callable
from typing import Any

from jesm.api import Plan, unedited
from jesm.base.errors import InputError
from jesm.model.findings import Outcome
from jesm.model.grooming import for_lightpaths
from jesm.model.inputs import Inputs
from jesm.optimise import loop, stages
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.result import Run
from jesm.pipeline.progress import round_line
from jesm.pipeline.reading import read_run
from jesm.planning.grooming.virtual_topology import groom
from jesm.planning.restoration.records import Round
from jesm.planning.restoration.restore import restore
from jesm.planning.result import Runs
from jesm.results.summary import verdict
from jesm.settings import Settings, make_settings, with_implied


def plan(network: Any, **settings: Any) -> Plan:
    """Plan a bundled network, a network file or a NetworkX graph. docs/settings.md lists the settings.

    Bad input raises `InputError`. If no plan is found, the summary's status is "infeasible", and its reason comes
    as a warning too.
    """
    is_graph = hasattr(network, "is_directed")
    if not is_graph and not isinstance(network, str | os.PathLike):
        raise InputError(f"The network is a {type(network).__name__}. Give a bundled name, a path or a NetworkX graph.")
    checked = make_settings({**settings, "network": "NetworkX graph" if is_graph else network})
    result = solve(prepare(checked, network if is_graph else None))
    if result.summary["status"] == "infeasible":
        warnings.warn(f"{verdict(result.summary)}. {result.summary['reason']}", stacklevel=2)
    return result


def prepare(settings: Settings, graph: Any = None) -> Case:
    if settings.builds_on is not None:
        raise InputError(
            f"builds_on names the run {settings.builds_on!r}, and only a config has runs. "
            "Set lit to the folder of that run's plan instead."
        )
    inputs = read_run(settings, graph=graph)
    return _case(inputs, with_implied(settings, inputs.implied_settings))


def _case(inputs: Inputs, settings: Settings) -> Case:
    return Case(inputs, stages.ROUTES.run({"inputs": inputs, "settings": settings}), settings)


def solve(
    case: Case,
    progress: Callable[[str], None] = lambda _: None,
    ended: Callable[[Outcome, bool], None] = lambda outcome, refined: None,
    groomed: Callable[[Outcome, bool], None] = lambda outcome, refined: None,
) -> Plan:
    """`progress` hears what is under way, and `ended` the outcome of each step and of the refinement.

    `groomed` hears the same of the second run, which plans the traffic between the stops.
    """
    direct, groomed_run, flow_paths = _run(case, progress, ended), None, None
    if case.settings.grooms:
        progress("Grooming")
        flow_paths, inputs = groom(case.inputs, case.settings)
        groomed_run = _run(_case(inputs, for_lightpaths(inputs, case.settings)), progress, groomed)
    runs, history = Runs(direct, groomed_run, flow_paths), list[Round]()
    while case.settings.restores and (proposal := runs.next_proposal(history)):
        progress(round_line(len(history), len(proposal.task.due)))
        history.append(Round(proposal, [restore(proposal, proposal.task.due)]))
    progress("Proving bounds, and checking the plan")
    return unedited(runs.conclude(history))


def _run(case: Case, progress: Callable[[str], None], ended: Callable[[Outcome, bool], None]) -> Run:
    steps: list[Lightpaths] = []
    step: int | None = 0
    while step is not None:
        known: dict[str, Any] = {"case": case, "step": step}
        for stage in stages.STEP:
            record = stage.run(known)
            if stage.name == "precalc":
                progress(f"Working on step {step}, margin {record.outcome.margin_db:.2f} dB")
        steps.append(record)
        ended(record.outcome, False)
        step = loop.next_step(record.outcome, case.settings)
    outcomes, refined, built = [step.outcome for step in steps], None, None
    if (start := loop.step_to_refine(outcomes, case.settings)) is not None:
        refined = stages.REFINE.run({"case": case, "checked": steps[start], "progress": progress})
        ended(refined.outcome, True)
    if (start := loop.step_to_build(outcomes, case.settings)) is not None:
        built = stages.YEARS.run(
            {"case": case, "first": steps[0], "best": refined or steps[start], "progress": progress}
        )
    return Run(case, steps, refined, built)
