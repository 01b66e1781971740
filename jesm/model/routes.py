"""These tables hold the candidate routes of each node pair, and say which demands may share connections."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged

Path = tuple[int, ...]  # its links


@dataclass(frozen=True)
class Sharing:
    """This says which named demands form a group, whose members share connections.

    Where no demand has a name it is empty, and each node pair is one group.
    """

    group: Sequence[int] = ()  # [row of the traffic]: the first row of its group
    lit_gbps: Sequence[float] = ()  # [row of the traffic]: what lit connections carry of it
    lit_rows: Sequence[Sequence[int]] = ()  # [lit connection]: the rows that it may carry
    # A part of a demand may fill another group's connections: each is its row, that group, and the fraction in
    # each year, or one for all years.
    overflow: Sequence[tuple[int, int, Sequence[float]]] = ()
    timed_out: bool = False  # a time limit cut the search for these short


@dataclass(frozen=True)
class Routes(Columns):
    """Each row is a working path and perhaps a backup. Rows are sorted by node pair and group, shortest first.

    Where regenerators are allowed, a route may pass a node twice.
    """

    source: Array
    target: Array
    links: Ragged
    backup: Ragged  # empty for a pair that is not protected
    group: Array  # of the demands that it is for
    outcome: Sharing = field(default_factory=Sharing)

    @classmethod
    def between(cls, source: Array, target: Array, links: Ragged, backup: Ragged) -> "Routes":
        """Make routes for traffic that has one group for each node pair."""
        return cls(source, target, links, backup, np.zeros(len(source), dtype=np.int64))

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, Path, Path]]) -> "Routes":
        source, target = (np.array([row[end] for row in rows], dtype=np.int64) for end in (0, 1))
        return cls.between(source, target, Ragged.of([row[2] for row in rows]), Ragged.of([row[3] for row in rows]))

    def paths(self, row: int) -> tuple[Path, ...]:
        """Return the working path, and the backup if there is one."""
        return tuple(filter(None, (tuple(paths.row(row).tolist()) for paths in (self.links, self.backup))))
