"""What the stages hand to each other: frozen tables, each with the outcome of its step so far."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.findings import Outcome


@dataclass(frozen=True)
class Candidates(Columns):
    """The connections that a provisioner may choose from, sorted by pair. Each has a part for each lightpath."""

    pair: Array
    rate_gbps: Array  # of its slowest part, or an estimate of the mean over several such connections
    route: Ragged
    mode: Ragged
    backup: Ragged  # 1 for the parts of a backup path. They follow the working path's, in order of travel.
    outcome: Outcome = field(default_factory=Outcome)

    def parts(self, row: int) -> list[tuple[int, int]]:
        """The route and the mode of each."""
        return list(zip(self.route.row(row).tolist(), self.mode.row(row).tolist(), strict=True))


@dataclass(frozen=True)
class Lightpaths(Columns):
    """The new lightpaths. A connection's parts stand together, as in its candidate; connections count up from 0."""

    connection: Array
    pair: Array
    backup: Array
    candidate: Array  # its connection's row among the candidates that it was chosen from
    route: Array
    mode: Array
    packed_slot: Array
    first_slot: Array
    psd: Array
    year: Array  # in which it is lit, counted from 0
    outcome: Outcome = field(default_factory=Outcome)

    @classmethod
    def chosen(cls, candidates: Candidates, rows: Array, slot: Array, psd: float) -> "Lightpaths":
        """A connection for each of these rows, with its parts packed at these slots."""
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
        """The rows of each connection."""
        return Ragged.counted(np.bincount(self.connection))

    @property
    def connection_pair(self) -> Array:
        return self.pair[self.parts.firsts]

    def keep(self, connections: Array) -> "Lightpaths":
        """These connections, in this order."""
        parts = self.parts.take(connections)
        return replace(self.take(parts.values), connection=parts.owners)

    def lit_by(self, year: int) -> "Lightpaths":
        return self.keep(np.flatnonzero(self.year[self.parts.firsts] <= year))

    def then(self, other: Self) -> Self:
        return super().then(replace(other, connection=other.connection + len(self.parts.lengths)))

    def with_outcome(self, **fields: Any) -> "Lightpaths":
        return replace(self, outcome=replace(self.outcome, **fields))

    def with_note(self, *notes: str) -> "Lightpaths":
        """Empty notes are left out."""
        return self.with_outcome(notes=(*self.outcome.notes, *filter(None, notes)))
