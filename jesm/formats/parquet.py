"""Write and read JESM's tables, which are dataclasses of columns, as Parquet, and a plan's inputs as a set of files.

A dataclass's field `outcome` is no column, and is stored as JSON in the file's metadata.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jesm.base.arrays import Array, Ragged
from jesm.model.calibration import Calibration, Corrections, Readings
from jesm.model.inputs import Forecast, Inputs, Lit, Modes, Spares, Traffic
from jesm.model.line_design import Curves, Elements, LineDesign, Turns
from jesm.model.price_table import PriceTable
from jesm.model.topology import Links, Network, Nodes, Spans

T = TypeVar("T")
_OUTCOME = b"jesm"
_EXTRAS = "inputs/extras.json"
_TEXTS = ("as_read", "lit_plan", "flows_in_service")  # the fields of the inputs that it holds as they are
# Every plan has the first files. Format 2 adds the newer ones, and only some plans have the optional ones.
INPUT_FILES = (
    *(f"inputs/{name}.parquet" for name in ("nodes", "links", "spans", "traffic", "modes")),
    "inputs/notes.json",
)
NEWER_INPUT_FILES = (_EXTRAS, "inputs/lit.parquet")
OPTIONAL_INPUT_FILES = tuple(
    f"inputs/{name}.parquet"
    for name in ("elements", "curves", "turns", "forecast", "spares", "readings", "corrections", "prices")
)


def _arrow(column: Array | Ragged) -> Any:
    """Convert a column to an Arrow array.

    Numbers are passed as a buffer, because `pa.array` imports pandas, which would double a small job's time.
    """
    if isinstance(column, Ragged):
        return pa.LargeListArray.from_arrays(_arrow(column.start), _arrow(column.values))
    if column.dtype.kind not in "if":
        return pa.array(column.tolist(), pa.bool_() if column.dtype == bool else None)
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
    """Read a table of the dataclass `kind`.

    If an older file lacks a column, the field's metadata supplies it: `absent` gives a value to fill it with, and
    `absent_as` names an earlier column to copy.
    """
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    columns: dict[str, Any] = {}
    for field in fields(kind):  # type: ignore[arg-type]
        if field.name == "outcome":
            outcome_class: Any = field.type
            columns[field.name] = outcome_class(**json.loads(table.schema.metadata[_OUTCOME]))
        elif field.name not in table.column_names and "absent" in field.metadata:
            absent = field.metadata["absent"]
            columns[field.name] = np.full(table.num_rows, absent, object if isinstance(absent, str) else None)
        elif field.name not in table.column_names and "absent_as" in field.metadata:
            columns[field.name] = columns[field.metadata["absent_as"]].copy()
        else:
            columns[field.name] = _numpy(table[field.name].combine_chunks())
    return kind(**columns)


def inputs_to_files(inputs: Inputs) -> dict[str, bytes]:
    """Return the contents of the files that store these inputs, by file name. The notes are the last file."""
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
    if calibration := inputs.calibration:
        tables |= {"readings": calibration.readings, "corrections": calibration.corrections}
        extras["scatter_db"] = calibration.scatter_db
    if inputs.prices:
        tables["prices"], extras["prices"] = inputs.prices, True
    extras |= {name: getattr(inputs, name) for name in _TEXTS if getattr(inputs, name)}
    files = {f"inputs/{name}.parquet": to_bytes(table) for name, table in tables.items()}
    return files | {_EXTRAS: json.dumps(extras).encode(), "inputs/notes.json": json.dumps(inputs.notes).encode()}


def inputs_from_files(files: Mapping[str, bytes]) -> Inputs:
    """Read stored inputs. Format 1 has no extras file, and so no lit channels and no line design."""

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
    if "scatter_db" in extras:
        fitted = table(Readings, "readings"), table(Corrections, "corrections")
        inputs = replace(inputs, calibration=Calibration(*fitted, extras["scatter_db"]))
    if extras.get("prices"):
        inputs = replace(inputs, prices=table(PriceTable, "prices"))
    inputs = replace(inputs, **{name: extras[name] for name in _TEXTS if isinstance(extras.get(name), str)})
    return replace(
        inputs, network=network, warnings=tuple(extras["warnings"]), lit=table(Lit, "lit"), no_basis=extras["no_basis"]
    )


def digest_as_read(inputs: Inputs) -> str:
    """Digest the user's own network, traffic, modes and prices."""
    if inputs.as_read:
        return inputs.as_read
    offered = inputs.modes.take(np.flatnonzero(inputs.modes.offered))
    files = inputs_to_files(
        Inputs(inputs.network, inputs.traffic, offered, (), forecast=inputs.forecast, prices=inputs.prices)
    )
    return hashlib.sha256(b"".join(files.values())).hexdigest()
