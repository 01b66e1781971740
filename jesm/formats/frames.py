"""Turns a pandas DataFrame into an input file, so that it is read by the same rules as any table."""

import json
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.errors import InputError
from jesm.formats.source import Source


def source_of(frame: pd.DataFrame, label: str, lists_as_json: bool = False) -> Source:
    """The index is kept if it holds data, as a traffic matrix's does, and dropped if it only numbers the rows."""
    if frame.columns.nlevels > 1 or frame.columns.empty:
        raise InputError(f"{label}: it must have one row of column names. Give each column a name of its own.")

    def cell(value: Any) -> Any:
        if not isinstance(value, list | tuple | np.ndarray):
            return value
        items = np.array(value, dtype=object).tolist()
        return json.dumps(items, default=str) if lists_as_json else "|".join(map(str, items))

    is_matrix = set(frame.index) <= set(frame.columns)
    has_index = is_matrix or any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    text = frame.astype(object).map(cell).to_csv(index=has_index and not frame.empty, lineterminator="\n")
    return Source(label, text.encode("utf-8", "replace"))
