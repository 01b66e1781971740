"""The job that chooses a run's ways, and stores the traffic between their stops as the inputs of a second run."""

from pathlib import Path
from typing import Any

from jesm.base.files import write_outputs
from jesm.formats import parquet
from jesm.pipeline.jobs import stage
from jesm.pipeline.workflow import layout
from jesm.planning.grooming.virtual_topology import groom


def run(output: Path, files: dict[str, str], settings: dict[str, Any]) -> None:
    known = stage.load(files, settings)
    flow_paths, inputs = groom(known["inputs"], known["settings"])
    write_outputs(
        output.parent.parent, {layout.WAYS: parquet.to_bytes(flow_paths), **parquet.inputs_to_files(inputs)}, output
    )
