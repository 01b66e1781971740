"""The price table lists what is bought beside transceivers, with its price and its running costs."""

import math
from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Columns

ITEMS = ("router_port", "add_drop", "protection_switch", "degree", "amplifier", "fibre_km")
KWH_A_YEAR = 8.76  # for one watt


@dataclass(frozen=True)
class PriceTable(Columns):
    item: Array
    price: Array
    size: Array  # a router port's Gb/s, or an add/drop module's ports. It is 1 for the other items.
    band: Array  # "" for every band that has no row of its own
    cost_per_year: Array
    watts: Array
    part_number: Array

    def row_of(self, item: str, band: str = "") -> int | None:
        """Find the row that prices this item in this band. With none, the item is free."""
        rows = [row for own in (band, "") for row in np.flatnonzero((self.item == item) & (self.band == own))]
        return int(rows[0]) if rows else None

    def ports_for(self, rate_gbps: float) -> tuple[int, int] | None:
        """Give the row of the cheapest router port that holds this rate, and 1.

        If none holds it, give the row of which several cost least, and their number. With no ports, give None.
        """
        rows = np.flatnonzero(self.item == "router_port").tolist()
        counts = {row: max(1, math.ceil(rate_gbps / self.size[row] - 1e-9)) for row in rows}

        def preference(row: int) -> tuple[float, ...]:
            return counts[row] > 1, counts[row] * self.price[row], self.cost_per_year[row], self.watts[row]

        return (best := min(rows, key=preference), counts[best]) if rows else None
