"""The bill of materials says what a design buys in each year. Every cost that JESM states is a sum of its rows."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.prices import Prices
from jesm.model.design import Design, NewSpares


@dataclass(frozen=True)
class Bill:
    """A bill holds the quantity and the cost of each kind of item, in each year."""

    quantity: dict[str, Array]  # by item and year
    cost: dict[str, Array]

    @property
    def by_year(self) -> Array:
        return np.sum(list(self.cost.values()), axis=0)

    @property
    def total(self) -> float:
        return rounded(self.by_year.sum())

    def discounted(self, prices: Prices) -> float:
        return rounded(self.by_year @ prices.discounts)


def rounded(cost: float | Array) -> float:
    """Drop the digits that depend on the order in which prices were added."""
    return float(f"{cost:.12g}")


def optical_bill(prices: Prices, links: Ragged, mode: Array, year: Array, spares: NewSpares | None = None) -> Bill:
    """Price new one-way lightpaths, given by their links, modes and years, and perhaps some spares."""
    years, spares = len(prices.inputs.years), spares or NewSpares.of([])
    quantity: dict[str, Array] = {
        "transceiver": np.bincount(year, minlength=years),
        "spare": np.bincount(spares.year, spares.count, years),
    }
    cost: dict[str, Array] = {
        "transceiver": np.bincount(year, prices.transceiver[mode], years),
        "spare": np.bincount(spares.year, spares.count * prices.transceiver[spares.mode], years),
    }
    if prices.add_drop_module:
        quantity["add_drop"] = _new_modules(prices, links, year, spares)
        cost["add_drop"] = quantity["add_drop"] * prices.add_drop_module
    if prices.link:
        quantity["link"] = _new_cables(prices, links, year)
        cost["link"] = quantity["link"] * prices.link
    return Bill(quantity, cost)


def bill_of(design: Design, prices: Prices) -> Bill:
    """Price a whole design: its new lightpaths, its spares, its retunes and its transit capacity at grooming nodes.

    Transit capacity is bought once. If years 1 to 3 need 100, 80 and 150 Gb/s, they pay for 100, 0 and 50.
    """
    new = design.lightpaths.where(~design.lightpaths.is_lit)
    optical = optical_bill(prices, new.links, new.mode, new.year, design.spares)
    added_gbps = np.diff(np.maximum.accumulate(design.flows.transit_gbps(len(prices.inputs.years))), prepend=0.0)
    quantity = optical.quantity | {"transit": added_gbps}
    cost = optical.cost | {"transit": added_gbps * prices.transit_per_gbps}
    if len(design.retunes.year):
        quantity["retune"] = np.bincount(design.retunes.year, minlength=len(added_gbps))
        cost["retune"] = quantity["retune"] * prices.retune
    return Bill(quantity, cost)


def _new_modules(prices: Prices, links: Ragged, year: Array, spares: NewSpares) -> Array:
    """Count the add/drop modules that each year adds. A port both sends and receives, and lit ones are paid for."""
    network, lit = prices.inputs.network, prices.inputs.lit.links
    ports = np.zeros((2, 1 + len(prices.inputs.years), len(network.nodes.name)))  # the first row is for what is lit
    routes, row = lit.then(links), np.append(np.zeros(len(lit.lengths), np.int64), year + 1)
    for side, node in zip(ports, network.links.ends(routes), strict=True):
        np.add.at(side, (row, node), 1)
        np.add.at(side, (spares.year + 1, spares.node), spares.count)
    modules = np.ceil(ports.cumsum(axis=1).max(axis=0) / prices.ports_per_module)
    return np.diff(modules.sum(axis=1))


def _new_cables(prices: Prices, links: Ragged, year: Array) -> Array:
    """Count the cables that get their first lightpath in each year."""
    reverse, years = prices.inputs.network.links.reverse, len(prices.inputs.years)
    cable = np.maximum(np.arange(len(reverse)), reverse)
    first_year = np.full(len(cable), years)
    np.minimum.at(first_year, cable[links.values], year[links.owners])
    first_year[cable[prices.inputs.lit.links.values]] = years
    return np.bincount(first_year, minlength=years)[:years]
