"""Array types and the ragged array that holds routes."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


def db(linear: Any) -> Array:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(linear)


def undb(decibels: Any) -> Array:
    return 10 ** (np.asarray(decibels, dtype=float) / 10)


def common_divisor(values: Array) -> float:
    """The greatest common divisor, to a millionth."""
    return float(np.gcd.reduce(np.round(values * 1e6).astype(np.int64))) / 1e6


class Ragged(NamedTuple):
    """Rows of integers of unequal length: row i is `values[start[i]:start[i + 1]]`."""

    start: Array
    values: Array

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> "Ragged":
        start = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return cls(start, np.fromiter(chain.from_iterable(rows), np.int64))

    @property
    def lengths(self) -> Array:
        return np.diff(self.start)

    @property
    def owners(self) -> Array:
        """The row of each value."""
        return np.repeat(np.arange(len(self.start) - 1), self.lengths)

    def row(self, index: int) -> Array:
        return self.values[self.start[index] : self.start[index + 1]]

    def take(self, rows: Array) -> "Ragged":
        lengths = self.lengths[rows]
        start = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
        return Ragged(start, self.values[np.repeat(self.start[rows] - start[:-1], lengths) + np.arange(start[-1])])

    def total(self, per_value: Array) -> Array:
        """Each row's sum of `per_value[value]`. No row may be empty."""
        if not len(self.values):
            return np.zeros((0, *per_value.shape[1:]))
        return np.add.reduceat(per_value[self.values], self.start[:-1], axis=0)

    def transposed(self, size: int, order: Array | None = None) -> "Ragged":
        """For each value below `size`, the rows that hold it, sorted by `order[row]` if given."""
        owners = self.owners
        narrow = self.values.astype(np.min_scalar_type(size))  # NumPy sorts short integers by radix
        sort = np.argsort(narrow, kind="stable") if order is None else np.lexsort((order[owners], narrow))
        start = np.concatenate([[0], np.cumsum(np.bincount(self.values, minlength=size))]).astype(np.int64)
        return Ragged(start, owners[sort])
