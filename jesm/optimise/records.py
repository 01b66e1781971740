"""The stages of the optimiser hand each other these frozen tables, each with the outcome of its step so far.

A pair is a source and a target with demand between them. A connection serves one pair and has a part for each of its
lightpaths: there are several if it is regenerated or has a backup. A route here is the links of one lightpath.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.findings import Outcome


@dataclass(frozen=True)
class Candidates(Columns):
    """The candidates are the connections that a provisioner may choose from, sorted by pair."""

    pair: Array
    rate_gbps: Array  # of its slowest part, or an estimate of the mean over several such connections
    route: Ragged
    mode: Ragged
    backup: Ragged  # 1 for the parts of a backup path. They follow the working path's, in order of travel.
    outcome: Outcome = field(default_factory=Outcome)

    def parts(self, row: int) -> list[tuple[int, int]]:
        """List the route and the mode of each lightpath of this candidate."""
        return list(zip(self.route.row(row).tolist(), self.mode.row(row).tolist(), strict=True))


@dataclass(frozen=True)
class Lightpaths(Columns):
    """This table holds a plan's new lightpaths, one a row.

    A connection's parts stand together, in the order of its candidate. Connections are numbered from 0.
    """

    connection: Array
    pair: Array
    backup: Array
    candidate: Array  # its connection's row among the candidates that it was chosen from
    route: Array
    mode: Array
    packed_slot: Array  # its first slot in the dense layout that provisioning makes
    first_slot: Array  # and after spacing has spread the lightpaths over the band
    psd: Array
    year: Array  # in which it is lit, counted from 0
    outcome: Outcome = field(default_factory=Outcome)

    @classmethod
    def chosen(cls, candidates: Candidates, rows: Array, slot: Array, psd: float) -> "Lightpaths":
        """Make a connection of each of these candidate rows, with its parts packed at these slots."""
        taken = candidates.take(rows)
        connection = taken.route.owners
        return cls(
            connection=connection,
            pair=taken.pair[connection],
            backup=taken.backup.values,
            candidate=rows[connection],
            route=taken.route.values,
            mode=taken.mode.values,
            packed_slot=slot,
            first_slot=slot,
            psd=np.full(len(slot), float(psd)),
            year=np.zeros(len(slot), dtype=np.int64),
            outcome=candidates.outcome,
        )

    @property
    def parts(self) -> Ragged:
        """Return the rows of each connection."""
        return Ragged.counted(np.bincount(self.connection))

    @property
    def connection_pair(self) -> Array:
        return self.pair[self.parts.firsts]

    def as_candidates(self, rate_gbps: Array) -> Candidates:
        """Make a candidate of each connection, with these rates."""
        start = self.parts.start
        parts = Ragged(start, self.route), Ragged(start, self.mode), Ragged(start, self.backup)
        return Candidates(self.connection_pair, rate_gbps, *parts)

    def keep(self, connections: Array) -> "Lightpaths":
        """Return only these connections, in this order."""
        parts = self.parts.take(connections)
        return replace(self.take(parts.values), connection=parts.owners)

    def lit_by(self, year: int) -> "Lightpaths":
        return self.keep(np.flatnonzero(self.year[self.parts.firsts] <= year))

    def then(self, other: Self) -> Self:
        return super().then(replace(other, connection=other.connection + len(self.parts.lengths)))

    def with_outcome(self, **fields: Any) -> "Lightpaths":
        return replace(self, outcome=replace(self.outcome, **fields))

    def with_note(self, *notes: str) -> "Lightpaths":
        """Add these notes to the outcome, leaving out empty ones."""
        return self.with_outcome(notes=(*self.outcome.notes, *filter(None, notes)))
