"""This module gives the price of each item, and the marginal prices that the searches work with.

An item has a purchase price and a yearly cost, which runs from the year of its purchase to the last of the forecast. A
search needs one figure for it: its purchase price, and its yearly cost for as many years as the traffic's growth keeps
an average lightpath lit.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import Band
from jesm.model.inputs import Inputs
from jesm.model.price_table import KWH_A_YEAR
from jesm.physics.line.spans import in_line_amplifiers
from jesm.settings import Settings


class Price(NamedTuple):
    """This is the price of one item, or an array of the prices of several."""

    purchase: Any
    yearly: Any

    def plus(self, other: "Price", times: Any = 1.0) -> "Price":
        return Price(self.purchase + times * other.purchase, self.yearly + times * other.yearly)

    def take(self, index: Any) -> "Price":
        return Price(self.purchase[index], self.yearly[index])

    def by_year(self, discounts: Array) -> Array:
        """Give the discounted cost if it is bought in each year, along a new first axis."""
        later = discounts[::-1].cumsum()[::-1]
        return np.multiply.outer(discounts, self.purchase) + np.multiply.outer(later, self.yearly)


FREE = Price(0.0, 0.0)


def _stacked(prices: list[Price]) -> Price:
    return Price(*np.array(prices, dtype=float).T)


class Prices:
    """This is the price list of one run."""

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings, self.table = inputs, settings, inputs.prices

    @cached_property
    def band(self) -> Band:
        return Band.of(self.settings)

    def of_row(self, row: int | None) -> Price:
        if row is None or self.table is None:
            return FREE
        return Price(self.table.price[row], self.table.cost_per_year[row] + self._energy(self.table.watts[row]))

    def _energy(self, watts: Any) -> Any:
        return watts * KWH_A_YEAR * self.settings.energy_price_per_kwh

    def row_of(self, item: str, band: str = "") -> int | None:
        return self.table.row_of(item, band) if self.table else None

    @cached_property
    def transceiver(self) -> Price:
        """Give each mode's price, for a transmitter and a receiver."""
        return Price(self.inputs.modes.cost, self._energy(self.inputs.modes.watts))

    @cached_property
    def _ports(self) -> list[tuple[int, int] | None]:
        return [self.table.ports_for(gbps) if self.table else None for gbps in self.inputs.modes.bitrate_gbps.tolist()]

    @cached_property
    def port(self) -> Price:
        """Give by mode the price of the router ports of a transceiver that ends a connection."""
        return _stacked([FREE.plus(self.of_row(own[0]), own[1]) if own else FREE for own in self._ports])

    def needs_new_port(self, previous: Array, mode: Array) -> Array:
        """Tell whether a retune is to a higher rate than the channel's router ports hold."""
        held_gbps = [self.table.size[own[0]] * own[1] if own and self.table else np.inf for own in self._ports]
        return self.inputs.modes.bitrate_gbps[mode] > np.array(held_gbps)[previous]

    @cached_property
    def switch(self) -> Price:
        return self.of_row(self.row_of("protection_switch")) if self.settings.switches else FREE

    @cached_property
    def add_drop_rows(self) -> list[int | None]:
        """Give for each band the row of its add/drop modules. Bands with the same row share modules."""
        return [self.row_of("add_drop", name) for name in self.band.names]

    @cached_property
    def _add_drop_port(self) -> Price:
        """Spread a module's price over its ports, by band."""
        sizes = [1.0 if row is None or not self.table else self.table.size[row] for row in self.add_drop_rows]
        return _stacked(
            [FREE.plus(self.of_row(row), 1 / size) for row, size in zip(self.add_drop_rows, sizes, strict=True)]
        )

    @cached_property
    def _line(self) -> tuple[Price, Price]:
        """Give by [link, band] the price of a new fibre pair with that band, and of one more band on a pair."""
        links, sites = self.inputs.network.links, in_line_amplifiers(self.inputs.network, self.settings)[:, None]
        counts = {"degree": np.full(sites.shape, 2), "amplifier": sites, "fibre_km": links.length_km[:, None]}
        total, watts = {}, 0.0
        for item, count in counts.items():
            rows = [self.row_of(item, name) for name in self.band.names]
            total[item] = FREE.plus(_stacked(list(map(self.of_row, rows))), count)
            watts += count * np.array([0.0 if row is None or not self.table else self.table.watts[row] for row in rows])
        band = total["degree"].plus(total["amplifier"])
        pair, own = band.plus(total["fibre_km"]), Price(links.build_cost[:, None], links.cost_per_year[:, None])
        purchase = np.where(np.isnan(own.purchase), pair.purchase, own.purchase)
        return Price(purchase, np.where(np.isnan(own.yearly), pair.yearly, own.yearly + self._energy(watts))), band

    @property
    def new_pair(self) -> Price:
        """Give the price of a new fibre pair with its first band, by [link, band]."""
        return self._line[0]

    @property
    def new_band(self) -> Price:
        """Give the price of equipping a pair for one more band, by [link, band]."""
        return self._line[1]

    @property
    def transit_per_gbps(self) -> float:
        return self.settings.transit_cost_per_gbps

    @property
    def discounts(self) -> Array:
        """Give the weight of each year's spending."""
        return self.inputs.discounts(self.settings.discount_rate)

    @cached_property
    def counts_only_modes(self) -> bool:
        """Tell whether a connection costs just what its lightpaths' modes do."""
        others = self.port, self._add_drop_port, self.switch
        has_others = any(np.any(own) for own in others) or self.transceiver.yearly.any() or self.settings.switches
        return not has_others and (self.table is None or self.settings.bidirectional)

    @cached_property
    def _years_lit(self) -> float:
        added = np.diff(np.maximum.accumulate(self.inputs.demand_by_year.sum(axis=1)), prepend=0.0)
        return float(np.average(np.arange(len(added), 0, -1), weights=added))

    def in_search(self, price: Price) -> Any:
        """Give the one figure at which a search counts this price."""
        return price.purchase + self._years_lit * price.yearly if np.any(price.yearly) else price.purchase

    def _spare(self, with_add_drop: bool) -> Price:
        """Give the price of a transceiver with its share of an add/drop module, by [band, mode]."""
        return self.transceiver.plus(self._add_drop_port.take(np.s_[:, None]), with_add_drop)

    @cached_property
    def spare(self) -> Array:
        """Give the figure for one more spare transceiver, by [band, mode].

        The modules of lit channels may have free ports. So a search within a budget, whose bound must hold, counts no
        share of a module where something is lit.
        """
        return self.in_search(self._spare(not len(self.inputs.lit.mode) or self.settings.budget is None))

    def marginal(self, band: Array, mode: Array, regenerated_ends: Any = 0, is_backup: Any = False) -> Array:
        """Give the figure for one more one-way lightpath, of whose two ends so many are at regenerators.

        Over a design these add up to no more than its bill, which counts whole devices. A backup behind a switch has
        no transceivers, and pays for the switch.
        """
        own = self.spare[band, mode] + self.in_search(self.port)[mode] * (1 - regenerated_ends / 2)
        return np.where(is_backup, self.in_search(self.switch), own) if self.settings.switches else own

    def retunes(self, previous: Array, mode: Array) -> Array:
        """Give the figure for retuning each of these one-way channels."""
        return self.settings.retune_cost + self.in_search(self.port)[mode] * self.needs_new_port(previous, mode)

    @cached_property
    def least(self) -> tuple[Price, Price]:
        """Give what no lightpath costs less than, by [band, mode], and what its connection then pays beside, by mode.

        The second is for the router ports, if there may be regenerators, whose lightpaths have none.
        """
        lightpath, has_regenerators = self._spare(not len(self.inputs.lit.mode)), self.settings.regenerators != "none"
        return lightpath.plus(self.port, not has_regenerators), FREE.plus(self.port, has_regenerators)

    def weights(self, discounts: Array | None = None) -> Array:
        """Give each year's factor that turns a search's figure into no more than the cost of a purchase in that year.

        With no yearly costs these are the `discounts`, which are by default the run's own.
        """
        discounts, offered = self.discounts if discounts is None else discounts, self.inputs.modes.offered
        parts = [own.take(np.s_[..., offered]) for own in self.least] + [self.switch]
        if not any(np.any(own.yearly) for own in parts):
            return discounts
        every = Price(*(np.concatenate(list(map(np.ravel, column))) for column in zip(*parts, strict=True)))
        every = every.take(every.purchase + every.yearly > 0)
        return (every.by_year(discounts) / self.in_search(every)).min(axis=1)
