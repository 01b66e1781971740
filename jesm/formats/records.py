"""Write and read the files in which the workflow's stages pass their results, called records, to each other.

A record that is one table is one Parquet file. Any other is a JSON file that names a Parquet file for each table in it.
"""

import json
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from jesm.base.arrays import Columns
from jesm.formats import parquet


def to_files(name: str, record: Any) -> dict[str, bytes]:
    """Return the contents of a record's files, by file name. The file `name` comes last."""
    if isinstance(record, Columns):
        return {name: parquet.to_bytes(record)}
    files: dict[str, bytes] = {}

    def plain(value: Any, place: str) -> Any:
        if isinstance(value, Columns):
            files[f"{place}.parquet"] = parquet.to_bytes(value)
            return f"{place}.parquet"
        if is_dataclass(value):
            return {field.name: plain(getattr(value, field.name), f"{place}.{field.name}") for field in fields(value)}
        return [plain(item, f"{place}.{n}") for n, item in enumerate(value)] if isinstance(value, tuple) else value

    text = json.dumps(plain(record, Path(name).stem))
    return files | {name: text.encode()}


def read(kind: Any, path: Path) -> Any:
    """Read a record of the dataclass `kind`, using the types of its fields to rebuild what it holds."""

    def typed(kind: Any, value: Any) -> Any:
        if value is None:
            return None
        if get_origin(kind) is UnionType:
            return typed(get_args(kind)[0], value)
        if get_origin(kind) is tuple:
            return tuple(typed(get_args(kind)[0], item) for item in value)
        if not (isinstance(kind, type) and is_dataclass(kind)):
            return value
        if issubclass(kind, Columns):
            return parquet.from_bytes(kind, path.with_name(value).read_bytes())
        return kind(**{field.name: typed(field.type, value[field.name]) for field in fields(kind)})

    return typed(kind, path.name if issubclass(kind, Columns) else json.loads(path.read_bytes()))
