"""CSV that a spreadsheet opens without running any of it."""

import json
from typing import Any

import numpy as np
import pandas as pd

_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and value.startswith(_RISKY) else value


def unguarded(text: str) -> str:
    """The text that `to_csv` was given."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_RISKY) else text


def to_csv(table: pd.DataFrame) -> bytes:
    """Lists become JSON. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    text = {name: column.map(_cell) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    return str(table.assign(**text).to_csv(index=False, lineterminator="\n")).encode()
