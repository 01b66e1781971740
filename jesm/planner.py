"""`jesm.plan` reads one run's inputs, and runs the driver's jobs in this process."""

import os
import warnings
from typing import Any

from jesm.api import Plan, unedited
from jesm.base.errors import InputError
from jesm.model.inputs import Inputs
from jesm.optimise.case import Case
from jesm.pipeline import in_process
from jesm.pipeline.driver import Job
from jesm.pipeline.reading import read_run
from jesm.pipeline.runner import Runner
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
    result = unedited(in_process.run(*read(checked, network if is_graph else None)))
    if result.summary["status"] == "infeasible":
        warnings.warn(f"{verdict(result.summary)}. {result.summary['reason']}", stacklevel=2)
    return result


def read(settings: Settings, graph: Any = None) -> tuple[Inputs, Settings]:
    """Give a run's inputs, and its settings with the values that those call for."""
    if settings.builds_on is not None:
        raise InputError(
            f"builds_on names the run {settings.builds_on!r}, and only a config has runs. "
            "Set lit to the folder of that run's plan instead."
        )
    inputs = read_run(settings, graph=graph)
    return inputs, with_implied(settings, inputs.implied_settings)


def prepare(settings: Settings, graph: Any = None) -> Case:
    """Give the problem as the optimisers see it, with its routes, for a look at it before any planning."""
    inputs, settings = read(settings, graph)
    return Case(inputs, Runner(inputs, settings, lambda _: None).run(Job("routes"), {}), settings)
