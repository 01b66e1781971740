"""Transceivers as a failure counts them: by node, and by the modes that each can be tuned to."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.network.inputs import Inputs

Spares = Iterable[Mapping[str, Any]]  # as a summary lists them


def spare_cost(spares: Spares, inputs: Inputs) -> Array:
    """[year]. A spare costs what its mode does."""
    cost_of, spent = dict(zip(inputs.modes.name, inputs.modes.cost, strict=True)), np.zeros(len(inputs.years))
    for spare in spares:
        spent[inputs.years.index(spare["year"])] += spare["count"] * cost_of[spare["mode"]]
    return spent


class Grades:
    """The modes of one transceiver and one cost are a *grade*. They are sorted by transceiver, the dearest first.

    A transceiver can be tuned down to any cheaper grade of its own. So a node has enough if, for every grade, it has as
    many of that grade or above as it uses. All counts here are of that kind.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, modes = inputs, inputs.modes
        kinds = list(zip(modes.device.tolist(), (-modes.cost).tolist(), strict=True))
        grades = sorted(set(kinds))
        self.device, self.cost = [device for device, _ in grades], np.array([-cost for _, cost in grades])
        of_mode = np.array([grades.index(kind) for kind in kinds])
        same_device = np.equal.outer(np.array(self.device, dtype=object), np.array(self.device, dtype=object))
        self.covers = np.triu(same_device).astype(np.int64)  # [grade, grade]: the first can be tuned to the second
        self.of_mode = self.covers[of_mode]  # [mode, grade]: the counts that one of its transceivers adds to
        preferred = np.lexsort((-modes.bitrate_gbps, ~modes.offered))
        self.mode = np.array([preferred[of_mode[preferred] == grade][0] for grade in range(len(grades))])  # to order

    def _places(self, *columns: Iterable[Any]) -> Array:
        names = self.inputs.years, self.inputs.network.nodes.name, self.inputs.modes.name
        return np.array([pd.Index(known).get_indexer(list(own)) for known, own in zip(names, columns, strict=True)])

    def _counted(self, places: Array, count: Array | int) -> Array:
        added = np.zeros((len(self.inputs.years), len(self.inputs.network.nodes.name), len(self.of_mode)), np.int64)
        np.add.at(added, tuple(places), count)
        return added.cumsum(axis=0) @ self.of_mode

    def used(self, table: pd.DataFrame) -> Callable[[Array], Array]:
        """For any rows of this table: what they use, by [sending or receiving, year, node, grade]."""
        year = np.where(table["lit"].to_numpy(bool), self.inputs.years[0], pd.to_numeric(table["year"], "coerce"))
        ends = [self._places(year, table[end], table["mode"]) for end in ("source", "target")]
        return lambda rows: np.array([self._counted(places[:, rows], 1) for places in ends])

    def owned(self, orders: pd.DataFrame) -> Array:
        """[year, node, grade]: by the order list, with what is lit."""
        count = orders.filter(like="transceivers").to_numpy(np.int64).sum(axis=1)
        return self._counted(self._places(orders["year"], orders["node"], orders["mode"]), count)
