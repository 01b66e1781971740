"""The spares pool: which transceivers a failure may use, and what it costs to buy those that it lacks.

A transceiver can be tuned to any mode of its device that is no more capable than the one it was ordered for. Modes of
one device and one capability form a transceiver class. By Hall's condition for nested classes, a node has enough
transceivers if, for every class, it has as many of that class or a higher one as it uses. All counts here are of that
kind, and are indexed by year, node and class, perhaps after other axes. Failures come one at a time, so they share the
pool, and a node needs the largest shortage of any one failure.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.prices import Prices
from jesm.model.band import Band
from jesm.model.design import Channels, NewSpares
from jesm.model.findings import FailureResult
from jesm.model.inputs import Inputs
from jesm.settings import Settings

_ANY_BAND = -1


class SparesPool:
    """The pool counts transceivers by class, and prices and orders the spares that cover a shortage."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        """Classes are sorted by device, the most capable first. A device of one band is another device in each."""
        self.inputs, self.band, modes = inputs, Band.of(settings), inputs.modes
        is_of_one_band = np.isin(modes.device, modes.device[modes.of_one_band])
        keys = [
            list(zip(modes.device, np.where(is_of_one_band, band, _ANY_BAND), -modes.capability, strict=True))
            for band in range(len(self.band.names))
        ]
        classes = sorted({key for own in keys for key in own})
        self._band_of_class = [band for _, band, _ in classes]
        self.class_of = np.array([[classes.index(key) for key in own] for own in keys])  # by band and mode
        # Entry [i, j] says whether class i can be tuned to class j, and so counts for it.
        self.covers = np.triu([[first[:2] == second[:2] for second in classes] for first in classes]).astype(np.int64)
        preferred = np.lexsort((-modes.bitrate_gbps, ~modes.offered))
        self._ordered_as = [preferred[(self.class_of[:, preferred] == n).any(axis=0)][0] for n in range(len(classes))]
        # A class that is no longer sold is ordered as the nearest higher one that is, if there is any.
        self.is_for_sale = np.zeros(len(classes), dtype=bool)
        for own in range(len(classes)):
            self.is_for_sale[own] = modes.offered[self._ordered_as[own]]
            if not self.is_for_sale[own] and own and self.covers[own - 1, own] and self.is_for_sale[own - 1]:
                self.is_for_sale[own], self._ordered_as[own] = True, self._ordered_as[own - 1]
        prices = Prices(inputs, settings)
        self.settings, self.class_price = settings, prices.spare[np.maximum(self._band_of_class, 0), self._ordered_as]
        # A count of "this class or higher" costs the step up from the class below, for as long as it is held.
        is_lowest = np.append(np.diag(self.covers, 1) == 0, True)
        step = self.class_price - np.where(is_lowest, 0.0, np.roll(self.class_price, -1))
        self._weight = np.outer(-np.diff(prices.weights(), append=0.0), step)
        self._have_lower = np.flatnonzero(~is_lowest).tolist()
        self._shape = len(inputs.years), len(inputs.network.nodes.name), len(classes)

    def counts_for(self, band: Array, mode: Array) -> Array:
        """Give for each transceiver the classes that it counts for."""
        return self.covers[self.class_of[band, mode]]

    def bands_of(self, channels: Channels) -> Array:
        return channels.bands(self.band, self.inputs.modes)

    def _ends(self, channels: Channels) -> Array:
        """Return the sending nodes of these channels, and then the receiving ones."""
        links = self.inputs.network.links
        return links.ends(channels.links)

    def _with_transceivers(self, channels: Channels) -> Channels:
        return channels.where(~channels.is_switched(self.settings)) if self.settings.switches else channels

    def used(self, channels: Channels) -> Array:
        """Count the transceivers that send these channels, and then those that receive them."""
        channels = self._with_transceivers(channels)
        added, own_class = np.zeros((2, *self._shape), np.int64), self.class_of[self.bands_of(channels), channels.mode]
        for side, node in zip(added, self._ends(channels), strict=True):
            np.add.at(side, (channels.year, node, own_class), 1)
        return added.cumsum(axis=1) @ self.covers

    def installed(self, channels: Channels) -> Array:
        """Count the transceivers that a design's lightpaths provide, with the spares of the plan that is lit.

        One transceiver sends and receives, but only within one line of the order list: a mode, a band and a use.
        """
        channels = self._with_transceivers(channels)
        band, modes = self.bands_of(channels), len(self.inputs.modes.name)
        uses = np.where(channels.is_lit, 2, channels.is_regenerated)  # a connection's end, a regenerator, a lit channel
        added = np.zeros((2, 3, *self._shape[:2], len(self.band.names), modes), np.int64)
        for side, use, node in zip(added, uses, self._ends(channels), strict=True):
            np.add.at(side, (use, channels.year, node, band, channels.mode), 1)
        by_mode = added.cumsum(axis=2).max(axis=0).sum(axis=0)
        if spares := self.inputs.spares:
            owned = np.zeros_like(by_mode[0])
            np.add.at(owned, (spares.node, self.band.numbers(spares.band), spares.mode), spares.count)
            by_mode += owned
        return np.tensordot(by_mode, self.covers[self.class_of])

    def counted(self, spares: NewSpares) -> Array:
        """Count the transceivers that these spares provide."""
        added = np.zeros(self._shape, np.int64)
        own_class = self.class_of[self.band.numbers(spares.band), spares.mode]
        np.add.at(added, (spares.year, spares.node, own_class), spares.count)
        return added.cumsum(axis=0) @ self.covers

    def unpacked(self, lacking: Iterable[Sequence[int]]) -> Array:
        """Turn a failure's list of shortages into counts."""
        counts = np.zeros(self._shape, np.int64)
        for year, node, own_class, count in lacking:
            counts[year, node, own_class] = count
        return counts

    def enough_for(self, lacking: Array) -> Array:
        """Give the fewest spares that make up for these shortages. A spare stays, and counts for lower classes too."""
        spares = np.maximum(lacking, 0)
        for year in range(1, spares.shape[-3]):
            np.maximum(spares[..., year, :, :], spares[..., year - 1, :, :], out=spares[..., year, :, :])
        for higher in self._have_lower:
            spares[..., higher + 1] = np.maximum(spares[..., higher + 1], spares[..., higher])
        return spares

    def price(self, lacking: Array) -> Array:
        """Give the discounted price of those spares, as if one could be traded up when a later year needs that."""
        return np.einsum("...yng,yg->...", self.enough_for(lacking), self._weight)

    def bought(self, lacking: Array) -> NewSpares:
        """Order each spare as late as it can be, and in the highest class that some later year needs anyway."""
        wanted, found = self.enough_for(lacking), Counter[tuple[int, int, str, int]]()
        for node in np.flatnonzero(wanted.any(axis=(0, 2))).tolist():
            have = np.zeros(wanted[:, node].shape, dtype=np.int64)
            for year, own_class in np.ndindex(have.shape):
                while have[year, own_class] < wanted[year, node, own_class]:
                    chosen = int(((self.covers[:, own_class] > 0) & (have[-1] < wanted[-1, node])).argmax())
                    have[year:] += self.covers[chosen]
                    found[node, self._ordered_as[chosen], self._band_name(chosen), year] += 1
        return NewSpares.of([(node, mode, count, band, year) for (node, mode, band, year), count in found.items()])

    def _band_name(self, own_class: int) -> str:
        """Name the band to order for. A device of any band takes the one that fills first, if it tunes there."""
        modes, mode, band = self.inputs.modes, self._ordered_as[own_class], self.band
        if self._band_of_class[own_class] != _ANY_BAND:
            return band.names[self._band_of_class[own_class]]
        window = band.window(modes.low_thz[mode], modes.high_thz[mode])
        slots = np.diff(np.clip(window, band.edges[:, :1], band.edges[:, 1:]))[:, 0]
        return band.names[band.first_choice if slots[band.first_choice] else int(slots.argmax())]


class Shortages:
    """This holds the shortages of several failures, and tells what each needs beyond all the others."""

    def __init__(self, pool: SparesPool, results: Iterable[FailureResult]) -> None:
        self.pool, self.lacking = pool, {result.number: result.lacking for result in results}
        self._count()

    def _count(self) -> None:
        """Find the largest and the second largest shortage of each year, node and class."""
        self.largest, self._second = self.pool.unpacked(()), self.pool.unpacked(())
        for year, node, own_class, count in chain.from_iterable(self.lacking.values()):
            place = year, node, own_class
            self._second[place] = max(self._second[place], min(self.largest[place], count))
            self.largest[place] = max(self.largest[place], count)

    def replace(self, result: FailureResult) -> None:
        self.lacking[result.number] = result.lacking
        self._count()

    def of_others(self, number: int) -> Array:
        """Give the spares that all failures but this one need."""
        own = self.pool.unpacked(self.lacking.get(number, ()))
        return self.pool.enough_for(np.where(own == self.largest, self._second, self.largest))

    def own_price(self, number: int) -> float:
        """Give the price of the spares that are bought for this failure alone."""
        return round(float(self.pool.price(self.largest) - self.pool.price(self.of_others(number))), 9)
