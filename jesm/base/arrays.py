"""This module defines the array type, decibel conversions, tables of columns and the ragged array that holds routes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


def db(linear: Any) -> Array:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(linear)


def undb(decibels: Any) -> Array:
    return 10 ** (np.asarray(decibels, dtype=float) / 10)


def common_divisor(values: Array) -> float:
    """Return the greatest common divisor, to a millionth."""
    return float(np.gcd.reduce(np.round(values * 1e6).astype(np.int64))) / 1e6


def starts_of(lengths: Array) -> Array:
    """Return where each of rows of these lengths starts, and last where they end."""
    start = np.zeros(len(lengths) + 1, dtype=np.int64)
    start[1:] = lengths
    return start.cumsum()


class Ragged(NamedTuple):
    """A ragged array has rows of integers of unequal length: row i is `values[start[i]:start[i + 1]]`."""

    start: Array
    values: Array

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> "Ragged":
        start = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return cls(start, np.fromiter(chain.from_iterable(rows), np.int64))

    @classmethod
    def counted(cls, lengths: Array, values: Array | None = None) -> "Ragged":
        """Make rows of these lengths. Without `values` the entries count up from 0, through all rows."""
        start = starts_of(lengths)
        return cls(start, np.arange(start[-1]) if values is None else values)

    @classmethod
    def grouped(cls, group: Array, groups: int) -> "Ragged":
        """Make a row for each group, with the indices at which `group` holds its number."""
        narrow = group.astype(np.min_scalar_type(group.max(initial=0)))  # NumPy sorts short integers by radix
        return cls.counted(np.bincount(group, minlength=groups), np.argsort(narrow, kind="stable"))

    @property
    def lengths(self) -> Array:
        return self.start[1:] - self.start[:-1]

    @property
    def owners(self) -> Array:
        """Return the row of each value."""
        return np.arange(len(self.start) - 1).repeat(self.lengths)

    def row(self, index: int) -> Array:
        return self.values[self.start[index] : self.start[index + 1]]

    def take(self, rows: Array) -> "Ragged":
        first = self.start[:-1][rows]
        lengths = self.start[1:][rows] - first
        start = starts_of(lengths)
        return Ragged(start, self.values[(first - start[:-1]).repeat(lengths) + np.arange(start[-1])])

    def total(self, per_value: Array) -> Array:
        """Return each row's sum of `per_value[value]`. No row may be empty."""
        if not len(self.values):
            return np.zeros((0, *per_value.shape[1:]), dtype=per_value.dtype)
        return np.add.reduceat(per_value.take(self.values, axis=0), self.start[:-1], axis=0)

    def sums(self, per_entry: Array) -> Array:
        """Return each row's sum of `per_entry`, which is aligned with `values`. No row may be empty."""
        if not len(self.values):
            return per_entry[:0]
        return np.add.reduceat(per_entry, self.start[:-1], axis=0)

    def fingerprints(self) -> Array:
        """Return a hash of each row, which is the same for rows with the same values in any order."""
        summed = np.concatenate([np.zeros(1, np.uint64), np.cumsum(fingerprints(self.values))])
        return summed[self.start[1:]] - summed[self.start[:-1]]

    def smallest(self, per_value: Array) -> Array:
        return -self.largest(-per_value)

    def largest(self, per_value: Array) -> Array:
        """Return each row's largest `per_value[value]`. No row may be empty."""
        if not len(self.values):
            return np.zeros((0, *per_value.shape[1:]), dtype=per_value.dtype)
        return np.maximum.reduceat(per_value.take(self.values, axis=0), self.start[:-1], axis=0)

    @property
    def firsts(self) -> Array:
        return self.values[self.start[:-1]]

    @property
    def lasts(self) -> Array:
        return self.values[self.start[1:] - 1]

    def then(self, other: "Ragged") -> "Ragged":
        """Return these rows, followed by the other's."""
        start = np.concatenate([self.start, other.start[1:] + self.start[-1]])
        return Ragged(start, np.concatenate([self.values, other.values]))

    def transposed(self, size: int, order: Array | None = None) -> "Ragged":
        """List for each value below `size` the rows that hold it, sorted by `order[row]` if that is given."""
        owners = self.owners
        narrow = self.values.astype(np.min_scalar_type(size))  # NumPy sorts short integers by radix
        sort = np.argsort(narrow, kind="stable") if order is None else np.lexsort((order[owners], narrow))
        return Ragged.counted(np.bincount(self.values, minlength=size), owners[sort])

    def by_value(self, per_row: Array, size: int) -> Array:
        """Sum `per_row` over the rows that hold each value below `size`, such as the lightpaths on each link."""
        return np.bincount(self.values, per_row[self.owners], size)


class Columns:
    """This mixin lets a dataclass act as a table. Fields that are no `Array` or `Ragged` stay as they are."""

    def _columns(self) -> dict[str, Any]:
        return {name: column for name, column in vars(self).items() if isinstance(column, np.ndarray | Ragged)}

    def take(self, rows: Array) -> Self:
        taken = {
            name: own.take(rows) if isinstance(own, Ragged) else own[rows] for name, own in self._columns().items()
        }
        return replace(self, **taken)  # type: ignore[type-var]

    def then(self, other: Self) -> Self:
        """Return these rows, followed by the other's."""
        both = {
            name: own.then(getattr(other, name)) if isinstance(own, Ragged) else np.append(own, getattr(other, name))
            for name, own in self._columns().items()
        }
        return replace(self, **both)  # type: ignore[type-var]


def fingerprints(values: Array) -> Array:
    """Hash each integer to 64 bits with SplitMix64. Sums of these hashes tell sets apart."""
    mixed = (values.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def first_of_each(keys: Array) -> Array:
    """Return the indices at which each distinct key first appears, in ascending order."""
    return np.sort(np.unique(keys, return_index=True)[1])
