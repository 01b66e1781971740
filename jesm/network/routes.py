"""The ways in which each pair may be connected."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged


@dataclass(frozen=True)
class Routes(Columns):
    """Sorted by pair, shortest first. Where regenerators are allowed, a route may pass a node twice."""

    source: Array
    target: Array
    links: Ragged
    backup: Ragged  # empty for a pair that is not protected

    @classmethod
    def of(cls, rows: list[tuple[int, int, tuple[int, ...], tuple[int, ...]]]) -> "Routes":
        source, target = (np.array([row[end] for row in rows], dtype=np.int64) for end in (0, 1))
        return cls(source, target, Ragged.of([row[2] for row in rows]), Ragged.of([row[3] for row in rows]))
