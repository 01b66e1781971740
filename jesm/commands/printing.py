"""Prints the answers of `jesm add`, `jesm whatif` and `jesm diff`, as tables or as JSON."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

_MOST_ROWS = 20


def plain(value: Any) -> Any:
    """Convert an answer to what JSON can hold. A table becomes a list of rows, and a missing number null."""
    if is_dataclass(value):
        return {own.name: plain(getattr(value, own.name)) for own in fields(value) if not own.name.startswith("_")}
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {key: plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(plain, value))
    if isinstance(value, np.generic):
        return plain(value.item())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(answer: Any) -> None:
    print(json.dumps(plain(answer), indent=1))


def figure(value: Any, form: str = ",.6g") -> str:
    return "–" if value is None or not np.isfinite(value) else format(value + 0, form)


def route(nodes: Iterable[str]) -> str:
    return " > ".join(nodes)


def print_table(heads: Sequence[str], rows: Sequence[Sequence[str]], rest: str = "") -> None:
    """Print an indented table, without its empty columns. `rest` says where to find the rows that it leaves out."""
    shown = rows[:_MOST_ROWS] if rest else rows
    columns = [(head, *cells) for head, *cells in zip(heads, *shown, strict=True) if any(cells)]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        print("  " + "  ".join(map(str.ljust, cells, widths)).rstrip())
    if len(shown) < len(rows):
        print(f"  ... and {len(rows) - len(shown):,} more. {rest}")
