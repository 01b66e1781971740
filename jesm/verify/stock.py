"""Transceivers as a failure counts them: by node, and by the modes and bands that each can be tuned to."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.band import Band
from jesm.model.inputs import Inputs
from jesm.results.table import band_numbers

Spares = Iterable[Mapping[str, Any]]  # as a summary lists them
_ANY_BAND = -1


def spare_cost(spares: Spares, inputs: Inputs) -> Array:
    """[year]. A spare costs what its mode does."""
    cost_of, spent = dict(zip(inputs.modes.name, inputs.modes.cost, strict=True)), np.zeros(len(inputs.years))
    for spare in spares:
        spent[inputs.years.index(spare["year"])] += spare["count"] * cost_of[spare["mode"]]
    return spent


class Grades:
    """The modes of one transceiver and one cost are a *grade*. They are sorted by transceiver, the dearest first.

    A transceiver can be tuned down to any cheaper grade of its own. So a node has enough if, for every grade, it has as
    many of that grade or above as it uses. All counts here are of that kind. A transceiver that belongs to one band is
    another transceiver in each.
    """

    def __init__(self, inputs: Inputs, band: Band) -> None:
        self.inputs, self.spectrum, modes = inputs, band, inputs.modes
        of_one_band = set(modes.device[modes.of_one_band])
        kinds = [
            [
                (device, own if device in of_one_band else _ANY_BAND, -cost)
                for device, cost in zip(modes.device, modes.cost.tolist(), strict=True)
            ]
            for own in range(len(band.names))
        ]
        number = {grade: place for place, grade in enumerate(sorted({kind for own in kinds for kind in own}))}
        self.device, self.cost = [device for device, _, _ in number], np.array([-cost for *_, cost in number])
        self.band = [own for _, own, _ in number]  # or _ANY_BAND
        of_mode = np.array([[number[kind] for kind in own] for own in kinds])
        is_same = np.array([[first[:2] == second[:2] for second in number] for first in number])
        self.covers = np.triu(is_same).astype(np.int64)  # [grade, grade]: the first can be tuned to the second
        self.of_mode = self.covers[of_mode]  # [band, mode, grade]: the counts that one of its transceivers adds to
        preferred = np.lexsort((-modes.bitrate_gbps, ~modes.offered))
        # [grade]: the mode under which it is ordered.
        self.mode = np.array([preferred[(of_mode[:, preferred] == grade).any(axis=0)][0] for grade in number.values()])

    def band_name(self, grade: int) -> str:
        """Name the band for which a transceiver of this grade is ordered."""
        modes, mode, band = self.inputs.modes, self.mode[grade], self.spectrum
        if self.band[grade] != _ANY_BAND:
            return band.names[self.band[grade]]
        low, high = np.clip(
            band.window(modes.low_thz[mode], modes.high_thz[mode]), band.edges[:, :1], band.edges[:, 1:]
        ).T
        return band.names[band.first_choice if (high > low)[band.first_choice] else int((high - low).argmax())]

    def counts_of(self, mode: str, band: str) -> Array:
        """[grade]: the counts that one transceiver adds to."""
        return self.of_mode[self.spectrum.names.index(band), self.inputs.modes.name.tolist().index(mode)]

    def _places(self, *columns: Iterable[Any]) -> Array:
        names = self.inputs.years, self.inputs.network.nodes.name, self.spectrum.names, self.inputs.modes.name
        return np.array([pd.Index(known).get_indexer(list(own)) for known, own in zip(names, columns, strict=True)])

    def _counted(self, places: Array, count: Array | int) -> Array:
        shape = len(self.inputs.years), len(self.inputs.network.nodes.name), *self.of_mode.shape[:2]
        added = np.zeros(shape, np.int64)
        np.add.at(added, tuple(places), count)
        return np.tensordot(added.cumsum(axis=0), self.of_mode)

    def used(self, table: pd.DataFrame) -> Callable[[Array], Array]:
        """For any rows of this table: what they use, by [sending or receiving, year, node, grade]."""
        year = np.where(table["lit"].to_numpy(bool), self.inputs.years[0], pd.to_numeric(table["year"], "coerce"))
        band = np.array(self.spectrum.names, dtype=object)[band_numbers(table, self.spectrum)]
        ends = [self._places(year, table[end], band, table["mode"]) for end in ("source", "target")]
        return lambda rows: np.array([self._counted(places[:, rows], 1) for places in ends])

    def owned(self, orders: pd.DataFrame) -> Array:
        """[year, node, grade]: by the order list, with what is lit."""
        count = orders.filter(like="transceivers").to_numpy(np.int64).sum(axis=1)
        return self._counted(self._places(orders["year"], orders["node"], orders["band"], orders["mode"]), count)
