"""The transceivers that a failure may use, and what it would cost to add the spares that it lacks."""

from collections import Counter

import numpy as np

from jesm.base.arrays import Array
from jesm.planning.restoration.records import Lacking
from jesm.results.summary import Spare
from jesm.verify.stock import Grades


class Shelf:
    """Its counts are those of `Grades`, by [year, node, grade], perhaps after other axes."""

    def __init__(self, grades: Grades, discounts: Array) -> None:
        self.grades, self.discounts = grades, discounts
        # A count of "this grade or above" costs the step from the grade below, for as long as it is held.
        is_last = np.append(np.diag(grades.covers, 1) == 0, True)
        step = grades.cost - np.where(is_last, 0.0, np.roll(grades.cost, -1))
        self._weight = np.outer(-np.diff(discounts, append=0.0), step)

    def unpacked(self, lacking: Lacking) -> Array:
        counts = np.zeros(
            (len(self.discounts), len(self.grades.inputs.network.nodes.name), len(self.grades.cost)), np.int64
        )
        for year, node, grade, count in lacking:
            counts[year, node, grade] = count
        return counts

    def enough_for(self, lacking: Array) -> Array:
        """The least spares that make up for these lacks. A spare stays, and counts for the cheaper grades too."""
        spares = np.maximum.accumulate(np.maximum(lacking, 0), axis=-3)
        for grade in np.flatnonzero(np.diag(self.grades.covers, 1)).tolist():
            spares[..., grade + 1] = np.maximum(spares[..., grade + 1], spares[..., grade])
        return spares

    def price(self, lacking: Array) -> Array:
        """Discounted. It takes a spare to be exchanged for a dearer one where a later year needs that."""
        return np.einsum("...yng,yg->...", self.enough_for(lacking), self._weight)

    def bought(self, lacking: Array) -> list[Spare]:
        """The dearest grades first, each as late as it can be. One that a later year needs anyway is bought early."""
        grades, inputs, found = self.grades, self.grades.inputs, Counter[tuple[str, str, int, str]]()
        wanted = self.enough_for(lacking)
        for node in np.flatnonzero(wanted.any(axis=(0, 2))).tolist():
            have = np.zeros(wanted[:, node].shape, dtype=np.int64)
            for turn, year in enumerate(inputs.years):
                for grade in range(len(grades.cost)):
                    while have[turn, grade] < wanted[turn, node, grade]:
                        due = (grades.covers[:, grade] > 0) & (have[-1] < wanted[-1, node])
                        chosen = int(due.argmax())
                        have[turn:] += grades.covers[chosen]
                        mode = inputs.modes.name[grades.mode[chosen]]
                        found[inputs.network.nodes.name[node], mode, year, grades.band_name(chosen)] += 1
        return [Spare(node, mode, year, count, band) for (node, mode, year, band), count in found.items()]
