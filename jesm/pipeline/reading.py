"""A run's inputs, read in one way for the planner and the workflow."""

from pathlib import Path
from typing import Any

from jesm.formats.read import read_inputs
from jesm.model.inputs import Inputs
from jesm.settings import Settings


def read_run(settings: Settings, folder: Path = Path(), graph: Any = None) -> Inputs:
    """Paths are relative to `folder`. A plan that the run builds on is not yet among the inputs."""
    inputs = read_inputs(settings, folder, graph)
    return inputs if settings.lit is None else add_lit(inputs, settings, folder / Path(settings.lit).expanduser())


def add_lit(inputs: Inputs, settings: Settings, path: Path) -> Inputs:
    from jesm.pipeline.lit import with_lit  # only now, since it needs pandas

    return with_lit(inputs, settings, path)
