"""The routes of each pair."""

from dataclasses import dataclass

from jesm.base.arrays import Array, Ragged


@dataclass(frozen=True)
class Routes:
    """Sorted by pair, shortest first."""

    source: Array
    target: Array
    links: Ragged
