"""A stage as a job of the workflow: it reads the files of the jobs before it, runs, and writes its own."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.base.console import say
from jesm.base.files import files_in, write_outputs
from jesm.formats import parquet, records
from jesm.pipeline.driver import Job
from jesm.pipeline.runner import Runner
from jesm.pipeline.stages import STAGES
from jesm.settings import Settings


def output_of(
    job: list[Any], before: list[list[Any]], files: list[str], settings: dict[str, Any], notes: list[str]
) -> Any:
    """`files` has the last file of the stored inputs, and then the file of each job `before` this one."""
    stored = Path(files[0]).parent
    inputs = parquet.inputs_from_files({f"{stored.name}/{name}": data for name, data in files_in(stored).items()})
    earlier = zip((Job(*own) for own in before), map(Path, files[1:]), strict=True)
    outputs = {own: records.read(STAGES[own.stage].record, path) for own, path in earlier}
    return Runner(replace(inputs, notes=(*notes, *inputs.notes)), Settings(**settings), say).run(Job(*job), outputs)


def run(output: Path, **request: Any) -> None:
    write_outputs(output.parent, records.to_files(output.name, output_of(**request)), output)
