"""Turns tables into JSON for the report's script. They are stored by column, which compresses well."""

from typing import Any

import numpy as np
import pandas as pd


def listed(values: Any, decimals: int) -> list[float | None]:
    """Round the values for JSON, with None for each that is not finite."""
    values = np.round(np.asarray(values, dtype=float), decimals)
    return [value if finite else None for value, finite in zip(values.tolist(), np.isfinite(values), strict=True)]


def columns(table: pd.DataFrame) -> dict[str, Any]:
    return {str(name): table[name].tolist() for name in table}
