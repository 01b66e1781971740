"""A stage as a workflow job: read the files that the table of stages names, call it, and write what it returns."""

from pathlib import Path
from typing import Any

from jesm.base.console import say
from jesm.base.files import files_in, write_outputs
from jesm.formats import parquet
from jesm.model.grooming import for_lightpaths
from jesm.optimise import stages
from jesm.optimise.case import Case
from jesm.settings import Settings

_RECORDS = {stage.writes: stage.record for stage in stages.BY_NAME.values()}
_RECORDS |= {"first": _RECORDS["checked"], "best": _RECORDS["checked"]}


def load(files: dict[str, str], settings: dict[str, Any]) -> dict[str, Any]:
    """What a stage may read, by name. `files` has the stored inputs' last file, and what earlier stages wrote."""
    stored = Path(files["inputs"]).parent
    inputs = parquet.inputs_from_files({f"{stored.name}/{name}": data for name, data in files_in(stored).items()})
    known: dict[str, Any] = {"inputs": inputs, "settings": for_lightpaths(inputs, Settings(**settings))}
    for name in files.keys() & _RECORDS.keys():
        known[name] = parquet.from_bytes(_RECORDS[name], Path(files[name]).read_bytes())
    return known


def case_of(known: dict[str, Any]) -> Case:
    return Case(known["inputs"], known["routes"], known["settings"])


def run(output: Path, files: dict[str, str], stage: str, settings: dict[str, Any], step: int) -> None:
    known = load(files, settings) | {"step": step, "progress": say}
    if "case" in stages.BY_NAME[stage].reads:
        known["case"] = case_of(known)
    write_outputs(output.parent, {output.name: parquet.to_bytes(stages.BY_NAME[stage].run(known))}, output)
