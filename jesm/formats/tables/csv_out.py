"""Write CSV that a spreadsheet opens without running any cell as a formula."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:  # the readers use `unguarded`, and pandas loads slowly
    import pandas as pd

_RISKY = ("=", "+", "-", "@", "\t", "\r", "'")


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value.tolist() if isinstance(value, np.ndarray) else value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and value.startswith(_RISKY) else value


def unguarded(text: str) -> str:
    """Return the text that `to_csv` was given, without the apostrophe that it may have put in front."""
    return text[1:] if text.startswith("'") and text[1:].startswith(_RISKY) else text


def to_csv(table: "pd.DataFrame") -> bytes:
    """Write a table as CSV. Lists become JSON, and text that looks like a formula gets an apostrophe in front."""
    text = {name: column.map(_cell) for name, column in table.items() if column.dtype.kind not in "biufc"}
    return str(table.assign(**text).to_csv(index=False, lineterminator="\n")).encode()
