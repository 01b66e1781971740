"""`jesm.plan` reads one run's inputs, and runs the driver's jobs in this process."""

import warnings
from collections.abc import Mapping
from typing import Any

from jesm.api import Plan, unedited
from jesm.base.errors import InputError
from jesm.model.inputs import Inputs
from jesm.optimise.case import Case
from jesm.pipeline import in_process
from jesm.pipeline.driver import Job
from jesm.pipeline.reading import from_python, read_run
from jesm.pipeline.runner import Runner
from jesm.results.summary import verdict
from jesm.settings import Settings, with_implied


def plan(network: Any, **settings: Any) -> Plan:
    """Plan a bundled network, a network file, a DataFrame of links or a NetworkX graph.

    docs/settings.md lists the settings. `traffic`, `modes` and `lit` may be DataFrames, and `lit` a `Plan`.
    Bad input raises `InputError`. If no plan is found, the summary's status is "infeasible", and its reason comes
    as a warning too.
    """
    result = unedited(in_process.run(*read(*from_python({**settings, "network": network}))))
    if result.summary["status"] == "infeasible":
        warnings.warn(f"{verdict(result.summary)}. {result.summary['reason']}", stacklevel=2)
    return result


def read(settings: Settings, given: Mapping[str, Any] | None = None) -> tuple[Inputs, Settings]:
    """Give a run's inputs, and its settings with the values that those call for."""
    if settings.builds_on is not None:
        raise InputError(
            f"builds_on names the run {settings.builds_on!r}, and only a config has runs. "
            "Set lit to the folder of that run's plan instead."
        )
    inputs = read_run(settings, given=given)
    return inputs, with_implied(settings, inputs.implied_settings)


def prepare(settings: Settings, given: Mapping[str, Any] | None = None) -> Case:
    """Give the problem as the optimisers see it, with its routes, for a look at it before any planning."""
    inputs, settings = read(settings, given)
    return Case(inputs, Runner(inputs, settings, lambda _: None).run(Job("routes"), {}), settings)
