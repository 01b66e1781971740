"""Presents a pandas DataFrame as a sheet of a workbook, so that it is read by the same rules as any table."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.errors import InputError
from jesm.formats.source import Source, clean_name


def source_of(frame: pd.DataFrame, label: str, lists_as_json: bool = False) -> Source:
    """The index is kept if it holds data, as a traffic matrix's does, and dropped if it only numbers the rows."""
    if frame.columns.nlevels > 1 or frame.columns.empty:
        raise InputError(f"{label}: it must have one row of column names. Give each column a name of its own.")
    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    is_matrix = set(frame.index) <= set(frame.columns)
    if not frame.empty and (is_matrix or any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)):
        index = [list(frame.index.names), *frame.index.to_frame().astype(object).to_numpy()]
        rows = [[*labels, *cells] for labels, cells in zip(index, rows, strict=True)]
    return Source(label, b"", rows=[[_cell(value, lists_as_json) for value in row] for row in rows])


def _cell(value: Any, lists_as_json: bool) -> Any:
    """Numbers stay numbers, so that no decimal mark has to be guessed."""
    if isinstance(value, list | tuple | np.ndarray):
        items = [clean_name(item) for item in np.array(value, dtype=object).tolist()]
        return json.dumps(items) if lists_as_json else "|".join(map(_unambiguous, items, value))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, np.floating):
        return float(str(value))  # a float32 keeps the digits that it shows
    is_number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    return (value if isinstance(value, float) else int(value)) if is_number else str(value)


def _unambiguous(text: str, value: Any) -> str:
    """Within a list a number is text, where 80.125 could be read as 80,125."""
    return f"{text}0" if isinstance(value, float | np.floating) and re.search(r"\.\d{3}$", text) else text
