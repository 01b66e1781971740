"""The workflow's jobs: read a stage's files, call it, and write what it returns. Each imports only what it uses."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from jesm.base.errors import InputError
from jesm.base.files import write_file

if TYPE_CHECKING:
    from jesm.network.inputs import Inputs
    from jesm.optimise.case import Case

T = TypeVar("T")


def _load(kind: type[T], path: Path) -> T:
    from jesm.formats.parquet import from_bytes

    return from_bytes(kind, path.read_bytes())


def _inputs(seal: Path) -> "Inputs":
    from jesm.formats import parquet

    return parquet.inputs_from_files({name: (seal.parent.parent / name).read_bytes() for name in parquet.INPUT_FILES})


def _write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    """The last file is the job's declared output, so the others are whole by the time that it exists.

    Snakemake clears that output before the job. If it is back, a killed run's orphan and its successor have both made
    it, and writing it again would make what was built on it look stale.
    """
    if not (folder / list(files)[-1]).exists():
        for name, data in files.items():
            write_file(folder / name, data)


def run(rule: str, spec: Mapping[str, Any], step: int, sources: list[Path], output: Path) -> None:
    from jesm.pipeline import publish

    if rule == "report":
        _write_all(output.parent, publish.summarise(output.parent))
        return
    if rule == "publish":
        publish.publish(sources[0].parent, Path(spec["results_dir"]))
        write_file(output, b"")
        return

    from jesm.formats import parquet
    from jesm.settings import Settings

    settings = Settings(**spec["settings"])
    if rule == "inputs":
        from jesm.formats.read import read_inputs
        from jesm.pipeline.keys import inputs_digest

        inputs = read_inputs(settings, Path(spec["folder"]))
        if inputs_digest(inputs) != spec["content"]:
            raise InputError(f"An input of network {settings.network!r} changed while the workflow ran. Run it again.")
        _write_all(output.parent.parent, parquet.inputs_to_files(inputs))
        return

    from jesm.network.routes import Routes
    from jesm.optimise import stages
    from jesm.optimise.case import Case

    known: dict[str, Any] = {"inputs": _inputs(sources[0]), "settings": settings, "step": step}
    known["progress"] = lambda text: print(text, file=sys.stderr, flush=True)
    if rule != "routes":
        known["case"] = Case(known["inputs"], _load(Routes, sources[1]), settings)
    if rule == "result":
        _result(known["case"], sources[2:], output)
        return
    records = {stage.writes: stage.record for stage in stages.BY_NAME.values()}
    known |= {path.stem: _load(records[path.stem], path) for path in sources[2:]}
    _write_all(output.parent, {output.name: parquet.to_bytes(stages.BY_NAME[rule].run(known))})


def _result(case: "Case", sources: list[Path], output: Path) -> None:
    from jesm.optimise.records import Lightpaths
    from jesm.optimise.result import conclude
    from jesm.report.page import plan_files

    steps = [_load(Lightpaths, path) for path in sources]
    refined = steps.pop() if sources[-1].name == "refined.parquet" else None
    _write_all(output.parent, plan_files(conclude(case, steps, refined)))
