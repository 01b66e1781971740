"""The package's column dataclasses as Parquet. A dataclass's `outcome` travels in the file's metadata."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jesm.base.arrays import Array, Ragged
from jesm.model.inputs import Forecast, Inputs, Lit, Modes, Spares, Traffic
from jesm.model.line_design import Curves, Elements, LineDesign, Turns
from jesm.model.topology import Links, Network, Nodes, Spans

T = TypeVar("T")
_OUTCOME = b"jesm"
_EXTRAS = "inputs/extras.json"
# The files of every format, those that format 2 adds, and those that only a designed line, a forecast or spares have.
INPUT_FILES = (
    *(f"inputs/{name}.parquet" for name in ("nodes", "links", "spans", "traffic", "modes")),
    "inputs/notes.json",
)
NEWER_INPUT_FILES = (_EXTRAS, "inputs/lit.parquet")
OPTIONAL_INPUT_FILES = tuple(f"inputs/{name}.parquet" for name in ("elements", "curves", "turns", "forecast", "spares"))


def _arrow(column: Array | Ragged) -> Any:
    """Numbers go by buffer, because `pa.array` imports pandas, which would double a small job's time."""
    if isinstance(column, Ragged):
        return pa.LargeListArray.from_arrays(_arrow(column.start), _arrow(column.values))
    if column.dtype.kind not in "if":
        return pa.array(column.tolist())
    buffer = pa.py_buffer(np.ascontiguousarray(column))
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), [None, buffer])


def _numpy(column: Any) -> Array | Ragged:
    if pa.types.is_large_list(column.type):
        return Ragged(np.from_dlpack(column.offsets).copy(), np.asarray(_numpy(column.values)))
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        kind = np.int64 if pa.types.is_integer(column.type) else np.float64
        return (
            np.array(column.to_pylist(), kind)
            if column.null_count or not len(column)
            else np.from_dlpack(column).astype(kind)
        )
    return np.array(column.to_pylist(), dtype=bool if pa.types.is_boolean(column.type) else object)


def to_bytes(record: Any) -> bytes:
    columns = {field.name: _arrow(getattr(record, field.name)) for field in fields(record) if field.name != "outcome"}
    outcome = asdict(record.outcome) if hasattr(record, "outcome") else {}
    schema = pa.schema([(name, column.type) for name, column in columns.items()], {_OUTCOME: json.dumps(outcome)})
    sink = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_arrays(list(columns.values()), schema=schema), sink)
    return bytes(sink.getvalue())


def from_bytes(kind: type[T], data: bytes) -> T:
    """A column that older files lack takes the value `absent`, or the column `absent_as`, of its field's metadata."""
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    columns: dict[str, Any] = {}
    for field in fields(kind):  # type: ignore[arg-type]
        if field.name == "outcome":
            outcome_class: Any = field.type
            columns[field.name] = outcome_class(**json.loads(table.schema.metadata[_OUTCOME]))
        elif field.name not in table.column_names and "absent" in field.metadata:
            absent = field.metadata["absent"]
            columns[field.name] = np.full(table.num_rows, absent, object if isinstance(absent, str) else None)
        else:
            name = field.name if field.name in table.column_names else field.metadata.get("absent_as", field.name)
            columns[field.name] = _numpy(table[name].combine_chunks())
    return kind(**columns)


def inputs_to_files(inputs: Inputs) -> dict[str, bytes]:
    """The notes come last."""
    network, design = inputs.network, inputs.network.design
    tables: dict[str, Any] = {"nodes": network.nodes, "links": network.links, "spans": network.spans}
    tables |= {"traffic": inputs.traffic, "modes": inputs.modes, "lit": inputs.lit}
    extras: dict[str, Any] = {"warnings": inputs.warnings, "no_basis": inputs.no_basis, "design": None}
    if design:
        tables |= {"elements": design.elements, "curves": design.curves, "turns": design.turns}
        extras["design"] = {"psd_uw_per_ghz": design.psd_uw_per_ghz, "files": design.files}
    if inputs.forecast:
        tables["forecast"], extras["forecast"] = inputs.forecast, True
    if inputs.spares:
        tables["spares"], extras["spares"] = inputs.spares, True
    if inputs.lit_plan:
        extras["lit_plan"] = inputs.lit_plan
    files = {f"inputs/{name}.parquet": to_bytes(table) for name, table in tables.items()}
    return files | {_EXTRAS: json.dumps(extras).encode(), "inputs/notes.json": json.dumps(inputs.notes).encode()}


def inputs_from_files(files: Mapping[str, bytes]) -> Inputs:
    """Without the extras, as in format 1, nothing is lit and the line has no design."""

    def table(kind: type[T], name: str) -> T:
        return from_bytes(kind, files[f"inputs/{name}.parquet"])

    network = Network(table(Nodes, "nodes"), table(Links, "links"), table(Spans, "spans"))
    inputs = Inputs(
        network, table(Traffic, "traffic"), table(Modes, "modes"), tuple(json.loads(files["inputs/notes.json"]))
    )
    if _EXTRAS not in files:
        return inputs
    extras = json.loads(files[_EXTRAS])
    if extras["design"]:
        tables = table(Elements, "elements"), table(Curves, "curves"), table(Turns, "turns")
        network = replace(network, design=LineDesign(*tables, **extras["design"]))
    if extras.get("forecast"):
        inputs = replace(inputs, forecast=table(Forecast, "forecast"))
    if extras.get("spares"):
        inputs = replace(inputs, spares=table(Spares, "spares"))
    inputs = replace(inputs, lit_plan=extras.get("lit_plan", ""))
    return replace(
        inputs, network=network, warnings=tuple(extras["warnings"]), lit=table(Lit, "lit"), no_basis=extras["no_basis"]
    )
