"""Reads a run's inputs, in the same way for `jesm.plan` and for the workflow."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.base.errors import InputError
from jesm.formats.read import read_inputs
from jesm.model.expansion import has_links_to_come
from jesm.model.inputs import Inputs
from jesm.settings import Settings, make_settings, with_implied


def from_python(values: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """Split a Python call's arguments into settings, and the objects that stand in for files.

    Each such setting gets a label as its value, and the objects are returned by those labels.
    """
    import pandas as pd

    from jesm.formats.frames import source_of
    from jesm.results.plan import PlanTables

    values, given = dict(values), dict[str, Any]()
    for key in ("network", "traffic", "modes", "lit", "prices"):
        value = values.get(key)
        if isinstance(value, pd.DataFrame):
            values[key] = label = f"{key} DataFrame"
            given[label] = source_of(value, label, lists_as_json=key == "lit")
        elif key == "network" and hasattr(value, "is_directed"):
            values[key], given["NetworkX graph"] = "NetworkX graph", value
        elif key == "lit" and isinstance(value, PlanTables):
            values[key], given["lit plan"] = "lit plan", value
        elif key == "network" and not isinstance(value, str | os.PathLike):
            raise InputError(
                f"The network is a {type(value).__name__}. Give a bundled name, a path, a DataFrame of links or a "
                "NetworkX graph."
            )
    return make_settings(values), given


def read_run(settings: Settings, folder: Path = Path(), given: Mapping[str, Any] | None = None) -> Inputs:
    """Paths are relative to `folder`. A plan that the run builds on is not yet among the inputs."""
    inputs = read_inputs(settings, folder, given := given or {})
    if settings.expansion or has_links_to_come(inputs):
        from jesm.formats.parquet import digest_as_read

        inputs = replace(inputs, as_read=digest_as_read(inputs))
    if settings.lit is None and (settings.confidence is None or settings.builds_on is not None):
        return inputs
    from jesm.pipeline.lit import readings, with_lit  # only now, since they need pandas

    if settings.lit is None:
        return readings.without_readings(inputs, settings)
    return with_lit(inputs, settings, given.get(settings.lit, folder / Path(settings.lit).expanduser()))


def read(settings: Settings, given: Mapping[str, Any] | None = None) -> tuple[Inputs, Settings]:
    """Give the inputs of a run outside the workflow, and its settings with the values that those call for."""
    if settings.builds_on is not None:
        raise InputError(
            f"builds_on names the run {settings.builds_on!r}, and only a config has runs. "
            "Set lit to the folder of that run's plan instead."
        )
    inputs = read_run(settings, given=given)
    return inputs, with_implied(settings, inputs.implied_settings)
