"""Finds the fibre pairs and bands that some lightpaths need built. Each is built in the year of its first lightpath."""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.prices import Price, Prices
from jesm.model.design import Design


class Builds(NamedTuple):
    """Each row is one band of one fibre pair, and they are sorted by year."""

    link: Array  # the one that stands for the pair
    band: Array
    year: Array
    price: Price  # a new pair's own is in its first row


def builds_for(prices: Prices, links: Ragged, band: Array, year: Array) -> Builds:
    """List what lightpaths with these links, bands and years need."""
    table, never = prices.inputs.network.links, len(prices.inputs.years)
    first_year = np.full((len(table.source), len(prices.band.names)), never)
    is_built = table.to_build(prices.band.names)[links.values, band[links.owners]]
    link, lightpath = links.values[is_built], links.owners[is_built]
    np.minimum.at(first_year, (table.pair[link], band[lightpath]), year[lightpath])
    link, band = np.nonzero(first_year < never)
    order = np.lexsort((band != prices.band.first_choice, link, first_year[link, band]))
    link, band = link[order], band[order]
    if not len(link):
        return Builds(link, band, link, Price(np.zeros(0), np.zeros(0)))
    is_pair = table.is_new[link] & np.isin(np.arange(len(link)), np.unique(link, return_index=True)[1])
    price = Price(*np.where(is_pair, prices.new_pair.take((link, band)), prices.new_band.take((link, band))))
    return Builds(link, band, first_year[link, band], price)


def builds_of(design: Design, prices: Prices) -> Builds:
    """List what a design needs, for its working lightpaths or for any restoration."""
    new = design.lightpaths.where(~design.lightpaths.is_lit)
    if design.restorations is not None:
        new = new.then(design.restorations)
    return builds_for(prices, new.links, new.bands(prices.band, prices.inputs.modes), new.year)
