"""A round of restoration: one job proposes a plan, and each of the others restores a batch of its failures."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jesm.base.files import write_outputs
from jesm.model.findings import FailureFigures, Unrestored
from jesm.model.inputs import Inputs
from jesm.pipeline.jobs import stage
from jesm.pipeline.jobs.runs import read_runs
from jesm.pipeline.workflow import layout
from jesm.planning.restoration.records import Findings, Proposal, Restored, Round, Task
from jesm.planning.restoration.restore import restore
from jesm.results.folder import read_table
from jesm.results.plan import PlanTables

_TABLES = ("lightpaths", "iterations", "flows")  # of a proposed plan
_SUMMARY, _RESTORATIONS = "summary.json", "restorations.parquet"


def run(output: Path, files: dict[str, Any], settings: dict[str, Any], notes: list[str], batch: int | None) -> None:
    if batch is None:
        runs = read_runs(files, settings, notes)
        written = _proposal_files(runs.next_proposal(read_history(files, runs.direct.case.inputs)))
    else:
        proposal = _proposal(Path(files["proposal"]), stage.load(files, settings)["inputs"])
        restored = restore(proposal, layout.batches(proposal.task.due)[batch])
        findings = json.dumps([asdict(each) for each in restored.findings]).encode()
        written = {_RESTORATIONS: restored.table.to_parquet(index=False), layout.FINDINGS: findings}
    write_outputs(output.parent, written, output)


def _proposal_files(proposal: Proposal | None) -> dict[str, bytes]:
    if proposal is None:
        return {layout.PROPOSAL: b'{"due": []}'}
    tables = {name: getattr(proposal.plan, name) for name in _TABLES}
    return {
        **{f"{name}.parquet": table.to_parquet(index=False) for name, table in tables.items() if table is not None},
        _SUMMARY: json.dumps(proposal.plan.summary).encode(),
        layout.PROPOSAL: json.dumps(asdict(proposal.task)).encode(),
    }


def _proposal(path: Path, inputs: Inputs) -> Proposal:
    stored = {name: path.with_name(f"{name}.parquet") for name in _TABLES}
    tables: dict[str, Any] = {name: read_table(own.read_bytes()) for name, own in stored.items() if own.exists()}
    plan = PlanTables(summary=json.loads(path.with_name(_SUMMARY).read_bytes()), _inputs=inputs, **tables)
    return Proposal(Task(**json.loads(path.read_bytes())), plan)


def _restored(path: Path) -> Restored:
    findings = []
    for each in json.loads(path.read_bytes()):
        figures, unrestored = FailureFigures(**each["figures"]), [Unrestored(**own) for own in each["unrestored"]]
        findings.append(Findings(**each | {"figures": figures, "unrestored": unrestored}))
    return Restored(read_table(path.with_name(_RESTORATIONS).read_bytes()), findings)


def read_history(files: dict[str, Any], inputs: Inputs) -> list[Round]:
    """A round's findings lie in subfolders beside its proposal. The proposal that ends the rounds has none."""
    history, findings = [], [Path(path) for path in files.get("findings", ())]
    for path in map(Path, files.get("proposals", ())):
        if restored := [_restored(own) for own in findings if own.parent.parent == path.parent]:
            history.append(Round(_proposal(path, inputs), restored))
    return history
