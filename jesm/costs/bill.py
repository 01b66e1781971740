"""The bill of materials says what a design buys in each year. Every cost that JESM states is a sum of its rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.builds import Builds, builds_for, builds_of
from jesm.costs.prices import Price, Prices
from jesm.model.design import Channels, Design, NewSpares


@dataclass(frozen=True)
class Bill:
    """A bill holds what each kind of item costs in each year, with its running costs."""

    cost: dict[str, Array]  # by item and year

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


class Equipped(NamedTuple):
    """These are one-way lightpaths, described by what the equipment at their ends depends on."""

    links: Ragged
    mode: Array
    band: Array
    year: Array
    is_regenerated: Array  # by [source or target, lightpath]: that end is at a regenerator
    is_switched: Array  # it is a backup that shares the transceivers of its working path

    @classmethod
    def of(cls, channels: Channels, prices: Prices) -> "Equipped":
        band, is_switched = channels.bands(prices.band, prices.inputs.modes), channels.is_switched(prices.settings)
        return cls(channels.links, channels.mode, band, channels.year, channels.is_regenerated, is_switched)


class _Devices(NamedTuple):
    """Each row counts the devices of one kind that one node adds in one year."""

    node: Array
    mode: Array
    band: Array
    at_regenerator: Array
    year: Array
    quantity: Array


def _devices(prices: Prices, lightpaths: Equipped, among: Array, kind: Array) -> _Devices:
    """Count the devices at the ends of the lightpaths that `among` marks, which are each of some `kind`.

    A device sends one lightpath and receives one, so a node needs the larger of the two counts.
    """
    rows, years = np.flatnonzero(among), len(prices.inputs.years)
    ends = prices.inputs.network.links.ends(lightpaths.links.take(rows))
    keys = [ends.ravel(), *np.tile([kind[rows], lightpaths.band[rows]], 2), lightpaths.is_regenerated[:, rows].ravel()]
    kinds, own = np.unique(np.array(keys, dtype=np.int64), axis=1, return_inverse=True)
    used = np.zeros((2, years, kinds.shape[1]), dtype=np.int64)
    np.add.at(used, (np.repeat([0, 1], len(rows)), np.tile(lightpaths.year[rows], 2), own.ravel()), 1)
    added = np.diff(used.cumsum(axis=1).max(axis=0), axis=0, prepend=0)
    year, column = np.nonzero(added)
    node, mode, band, at_regenerator = kinds[:, column]
    return _Devices(node, mode, band, at_regenerator > 0, year, added[year, column])


def _spent(prices: Prices, price: Price, year: Array, count: Array | float = 1.0) -> Array:
    """Add up by year the cost of so many items of each price, bought in these years."""
    years, ones = len(prices.inputs.years), np.ones(len(year))
    running = np.bincount(year, ones * count * price.yearly, years).cumsum()
    return np.bincount(year, ones * count * price.purchase, years) + running


def _equipment(prices: Prices, new: Equipped, spares: NewSpares, lit: Equipped | None) -> dict[str, Array]:
    """Price the transceivers, and with a price table count them whole and add what they need at their nodes."""
    has_own = ~new.is_switched
    cost = {"spare": _spent(prices, prices.transceiver.take(spares.mode), spares.year, spares.count)}
    if prices.table is None:
        return cost | {"transceiver": _spent(prices, prices.transceiver.take(new.mode), new.year, has_own)}
    devices = _devices(prices, new, has_own, new.mode)
    cost["transceiver"] = _spent(prices, prices.transceiver.take(devices.mode), devices.year, devices.quantity)
    ports = devices.quantity * ~devices.at_regenerator
    cost["router_port"] = _spent(prices, prices.port.take(devices.mode), devices.year, ports)
    switches = _devices(prices, new._replace(band=0 * new.band), new.is_switched, 0 * new.mode)
    cost["protection_switch"] = _spent(prices, prices.switch, switches.year, switches.quantity)
    return cost | {"add_drop": _add_drop_modules(prices, devices, spares, lit)}


def _add_drop_modules(prices: Prices, devices: _Devices, spares: NewSpares, lit: Equipped | None) -> Array:
    """Price the modules that each year adds. Those that the lit channels and their spares fill are paid for."""
    inputs, band, years = prices.inputs, prices.band, len(prices.inputs.years)
    ports = np.zeros((len(band.names), 1 + years, len(inputs.network.nodes.name)))  # the first year is what is lit
    np.add.at(ports, (devices.band, devices.year + 1, devices.node), devices.quantity)
    np.add.at(ports, (band.numbers(spares.band), spares.year + 1, spares.node), spares.count)
    if lit:
        there = _devices(prices, lit._replace(is_regenerated=0 * lit.is_regenerated), ~lit.is_switched, lit.mode)
        np.add.at(ports[:, 0], (there.band, there.node), there.quantity)
    if inputs.spares:
        np.add.at(ports[:, 0], (band.numbers(inputs.spares.band), inputs.spares.node), inputs.spares.count)
    cost = np.zeros(years)
    for row in sorted({row for row in prices.add_drop_rows if row is not None}):
        assert prices.table
        own_ports = ports[[own == row for own in prices.add_drop_rows]].sum(axis=0).cumsum(axis=0)
        added = np.diff(np.ceil(own_ports / prices.table.size[row]).sum(axis=1))
        cost += _spent(prices, prices.of_row(row), np.arange(years), added)
    return cost


def _line(prices: Prices, builds: Builds) -> dict[str, Array]:
    return {"line": _spent(prices, builds.price, builds.year)}


def optical_bill(prices: Prices, new: Equipped, lit: Equipped | None) -> Bill:
    """Price new lightpaths, with the fibre and the bands that they need. `lit` is needed only with a price table."""
    cost = _equipment(prices, new, NewSpares.of([]), lit)
    if prices.inputs.network.links.may_be_built:
        cost |= _line(prices, builds_for(prices, new.links, new.band, new.year))
    return Bill(cost)


def bill_of(design: Design, prices: Prices) -> Bill:
    """Price a whole design: its new lightpaths, spares, builds and retunes, and its transit capacity.

    Transit capacity is bought once. If years 1 to 3 need 100, 80 and 150 Gb/s, they pay for 100, 0 and 50.
    """
    channels = design.lightpaths
    new, lit = (Equipped.of(channels.where(own), prices) for own in (~channels.is_lit, channels.is_lit))
    cost = _equipment(prices, new, design.spares, lit)
    added_gbps = np.diff(np.maximum.accumulate(design.flows.transit_gbps(len(prices.inputs.years))), prepend=0.0)
    cost["transit"] = added_gbps * prices.transit_per_gbps
    if prices.inputs.network.links.may_be_built:
        cost |= _line(prices, builds_of(design, prices))
    if len(design.retunes.year):
        cost["retune"] = _retunes(prices, design, lit)
    return Bill(cost)


def _retunes(prices: Prices, design: Design, lit: Equipped) -> Array:
    """Price the retunes, and the faster router ports that they need."""
    retunes, mode, year = design.retunes, design.retunes.modes_of(prices.inputs.lit), np.zeros_like(lit.year)
    year[retunes.channel] = retunes.year
    ports = _devices(
        prices,
        lit._replace(year=year),
        prices.needs_new_port(lit.mode, mode) & (mode != lit.mode) & ~lit.is_switched,
        mode,
    )
    for_ports = _spent(prices, prices.port.take(ports.mode), ports.year, ports.quantity * ~ports.at_regenerator)
    return for_ports + _spent(prices, Price(prices.settings.retune_cost, 0.0), retunes.year)
