"""Check that the order list (transceivers.csv) gives each node the transceivers that it needs in a failure."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.results.table import band_numbers, mode_numbers, numbers, ordered_modes
from jesm.verify.service.orders import USES
from jesm.verify.table_check import TableCheck

_Kind = tuple[str, str, str]  # a node, a device, and the band that the device is bound to or ""


class Transceivers:
    """This holds the transceivers that each node owns, spares included, and those that each lightpath takes.

    A transceiver sends one lightpath and receives one, in any mode of its device up to its own capability.
    """

    def __init__(self, check: TableCheck, order_list: pd.DataFrame) -> None:
        self.modes, self.years, table, band = check.inputs.modes, check.inputs.years, check.table, check.physics.band
        self._device = self.modes.device.tolist()
        self._is_bound = np.isin(self._device, self.modes.device[self.modes.of_one_band]) & (len(band.names) > 1)
        self._owned = defaultdict[_Kind, list[tuple[int, int, int]]](list)  # each is a mode, a year and a count
        for row in order_list.to_dict("records"):
            mode = self.modes.name.tolist().index(row["mode"])
            self._owned[self._kind(row["node"], mode, row["band"])].append((mode, row["year"], sum(map(row.get, USES))))
        bands = [band.names[number] for number in band_numbers(table, band)]
        self._mode, self._year = (
            mode_numbers(ordered_modes(table), check.inputs).tolist(),  # a retuned channel keeps its transceivers
            np.where(check.new, numbers(table, "year"), self.years[0]).tolist(),
        )
        self._ends = [list(map(self._kind, table[end], self._mode, bands)) for end in ("source", "target")]

    def _kind(self, node: str, mode: int, band: str) -> _Kind:
        return node, self._device[mode], band if self._is_bound[mode] else ""

    def shortages(self, lit_now: Array, when: str) -> list[str]:
        """Name the first shortage of each node, if these rows of the table are lit, each from its year on."""
        found, capability = dict[str, str](), self.modes.capability
        for kind_of_row in self._ends:
            used = defaultdict[_Kind, Counter[tuple[int, int]]](Counter)
            for row in np.flatnonzero(lit_now).tolist():
                used[kind_of_row[row]][int(self._year[row]), self._mode[row]] += 1
            for (node, device, band), own in used.items():
                for year, mode in sorted(product({year for year, _ in own}, {mode for _, mode in own})):
                    taken = sum(n for (y, m), n in own.items() if y <= year and capability[m] >= capability[mode])
                    owned = self._owned[node, device, band]
                    has = sum(n for m, y, n in owned if y <= year and capability[m] >= capability[mode])
                    if taken > has:
                        found.setdefault(
                            node,
                            f"{node} has too few transceivers{when}{f' in year {year}' * (len(self.years) > 1)}: it "
                            f"takes {taken} of {device!r}{f' in the band {band}' * bool(band)} that can be tuned to "
                            f"{self.modes.name[mode]!r}, and has {has} with its spares.",
                        )
        return [found[node] for node in sorted(found)]
