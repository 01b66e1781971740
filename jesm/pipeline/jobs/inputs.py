"""The job that stores a run's inputs in the cache."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.base.errors import InputError
from jesm.base.files import write_outputs
from jesm.formats import parquet
from jesm.pipeline.reading import read_run
from jesm.pipeline.workflow.keys import inputs_digest
from jesm.settings import Settings


def run(output: Path, files: dict[str, str], settings: dict[str, Any], folder: str, content: str) -> None:
    """`files` has the summary of the plan that the run builds on, if it does."""
    checked = Settings(**settings)
    # Runs share this folder whatever their readers noted. Each run's own notes go straight to its result.
    inputs = replace(read_run(checked, Path(folder)), notes=())
    if inputs_digest(inputs) != content:
        raise InputError(f"An input of network {checked.network!r} changed while the workflow ran. Run it again.")
    if "base" in files:
        from jesm.pipeline.lit import with_lit  # only now, since it needs pandas

        inputs = with_lit(inputs, checked, Path(files["base"]).parent)
    write_outputs(output.parent.parent, parquet.inputs_to_files(inputs), output)
