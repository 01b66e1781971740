"""Count a plan's bill, item by item, from its tables. This is bill.csv, and what the summary's costs are checked by."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jesm.model.band import Band
from jesm.model.price_table import KWH_A_YEAR, PriceTable
from jesm.physics.line.spans import in_line_amplifiers
from jesm.results.table import band_numbers, is_retuned, numbers
from jesm.verify.service import Service, orders
from jesm.verify.service.flows import added_transit_gbps
from jesm.verify.service.groomed import GroomedService

COLUMNS = ("year", "site", "item", "part_number", "band", "quantity", "unit_price", "cost", "watts", "description")


class Article(NamedTuple):
    """An article is something that can be bought. Its figures are those of one piece."""

    item: str
    price: float
    cost_per_year: float = 0.0
    watts: float = 0.0
    part_number: str = ""
    description: str = ""


class Purchase(NamedTuple):
    year: int
    site: str
    article: Article
    band: str
    quantity: float


def _listed(prices: PriceTable, row: int) -> Article:
    size = {"router_port": "{:g} Gb/s", "add_drop": "{:g} ports"}.get(prices.item[row], "")
    description = size.format(prices.size[row]) if np.isfinite(prices.size[row]) else ""
    price, cost_per_year, watts = (float(own[row]) for own in (prices.price, prices.cost_per_year, prices.watts))
    return Article(prices.item[row], price, cost_per_year, watts, prices.part_number[row], description)


def _whole_devices(ends: Iterable[tuple[Any, int, bool]], years: list[int]) -> Iterator[tuple[Any, int, int]]:
    """Yield a place, a year and how many devices it adds. Each of `ends` is a place, a year, and whether it sends."""
    counts = defaultdict[Any, Counter[tuple[int, bool]]](Counter)
    for place, year, sends in ends:
        counts[place][year, sends] += 1
    for place, own in counts.items():
        so_far = np.cumsum([[own[year, False], own[year, True]] for year in years], axis=0).max(axis=1)
        yield from ((place, year, int(n)) for year, n in zip(years, np.diff(so_far, prepend=0), strict=True) if n)


class _Purchases:
    """This lists what one plan buys. A row that an edit has given an unknown mode or year buys nothing."""

    def __init__(self, table: pd.DataFrame, service: Service) -> None:
        self.table, self.service, self.inputs, self.prices = table, service, service.inputs, service.inputs.prices
        self.band, modes = Band.of(service.settings), service.inputs.modes
        self.bands = [self.band.names[number] for number in band_numbers(table, self.band)]
        self.rate_gbps = dict(zip(modes.name, modes.bitrate_gbps.tolist(), strict=True))
        self.transceiver = {
            name: Article("transceiver", float(cost), 0.0, float(watts), part_number, name)
            for name, cost, watts, part_number in zip(
                modes.name, modes.cost, modes.watts, modes.part_number, strict=True
            )
        }

    def __iter__(self) -> Iterator[Purchase]:
        if self.prices:
            order_list = orders.transceivers(self.table, self.service, self.inputs)
            yield from self._ordered(order_list, self.prices)
            yield from self._add_drop_modules(order_list, self.prices)
            yield from self._switches(self.prices)
        else:
            yield from self._lightpaths()
        for spare in self.service.summary["spares"]:
            article = self.transceiver[spare["mode"]]._replace(item="spare_transceiver")
            yield Purchase(spare["year"], spare["node"], article, spare.get("band", ""), spare["count"])
        yield from self._retunes()
        yield from self._transit()
        yield from (purchase for _, purchases in self.by_build() for purchase in purchases)

    def _lightpaths(self) -> Iterator[Purchase]:
        """With no price table, each one-way lightpath pays for one transceiver."""
        rows = zip(
            self.table["lit"], numbers(self.table, "year"), self.table["source"], self.table["mode"], strict=True
        )
        for row, (is_lit, year, site, mode) in enumerate(rows):
            if not is_lit and row not in self.service.switched and mode in self.transceiver:
                yield Purchase(year, site, self.transceiver[mode], self.bands[row], 1)

    def _ports(self, year: int, site: str, mode: str, count: int) -> Iterator[Purchase]:
        if self.prices and (ports := self.prices.ports_for(self.rate_gbps[mode])):
            yield Purchase(year, site, _listed(self.prices, ports[0]), "", count * ports[1])

    def _ordered(self, order_list: pd.DataFrame, prices: PriceTable) -> Iterator[Purchase]:
        for row in order_list[order_list["mode"].isin(self.transceiver)].to_dict("records"):
            count = row["transceivers"] + row["regenerator_transceivers"]
            yield Purchase(row["year"], row["node"], self.transceiver[row["mode"]], row["band"], count)
            yield from self._ports(row["year"], row["node"], row["mode"], row["transceivers"])

    def _add_drop_modules(self, order_list: pd.DataFrame, prices: PriceTable) -> Iterator[Purchase]:
        """The modules that the lit transceivers take are there already, and may have ports to spare."""
        taken, modules = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
        rows = [(own, prices.row_of("add_drop", own["band"])) for own in order_list.to_dict("records")]
        for own, row in rows:
            if row is not None:
                taken[own["node"], row] += own["lit_transceivers"]
                modules[own["node"], row] = math.ceil(taken[own["node"], row] / prices.size[row])
        for own, row in rows:  # the order list is sorted by year
            if row is not None:
                taken[place := (own["node"], row)] += sum(own[use] for use in orders.USES if use != "lit_transceivers")
                added = math.ceil(taken[place] / prices.size[row]) - modules[place]
                modules[place] += added
                yield Purchase(own["year"], own["node"], _listed(prices, row), prices.band[row], added)

    def _switches(self, prices: PriceTable) -> Iterator[Purchase]:
        if (row := prices.row_of("protection_switch")) is None:
            return
        backups = self.table.iloc[list(self.service.switched)].query("not lit")
        ends = (
            (own[end], own["year"], end == "source")
            for own in backups.to_dict("records")
            for end in ("source", "target")
        )
        for site, year, count in _whole_devices(ends, self.inputs.years):
            yield Purchase(year, site, _listed(prices, row), "", count)

    def _retunes(self) -> Iterator[Purchase]:
        """A channel that is retuned to more than its router ports hold needs new ones at its connection's ends."""
        retuned, table, ends = is_retuned(self.table), self.table, []
        for row in np.flatnonzero(retuned).tolist():
            yield Purchase(
                table["retune_year"].iloc[row],
                table["source"].iloc[row],
                Article("retune", self.service.settings.retune_cost),
                "",
                1,
            )
        paths = (path for each in self.service.connections if each.lit for path in each.paths if path)
        for row, end in (
            (pair for path in paths for pair in ((path[0], "source"), (path[-1], "target"))) if retuned.any() else ()
        ):
            own = table.iloc[row]
            if self.prices and retuned[row] and row not in self.service.switched and own["mode"] in self.rate_gbps:
                had = self.prices.ports_for(self.rate_gbps.get(own["previous_mode"], 0.0))
                if had and self.rate_gbps[own["mode"]] > self.prices.size[had[0]] * had[1]:
                    ends.append(((own[end], own["mode"], self.bands[row]), own["retune_year"], end == "source"))
        for (site, mode, _), year, count in _whole_devices(ends, self.inputs.years):
            yield from self._ports(year, site, mode, count)

    def _transit(self) -> Iterator[Purchase]:
        if isinstance(self.service, GroomedService):
            article = Article("transit", self.service.settings.transit_cost_per_gbps, description="Gb/s")
            added_gbps = added_transit_gbps(self.service.read[0], self.inputs.years)
            yield from (
                Purchase(year, "", article, "", gbps) for year, gbps in zip(self.inputs.years, added_gbps, strict=True)
            )

    def by_build(self) -> Iterator[tuple[dict[str, Any], list[Purchase]]]:
        """Yield each of the summary's builds with its purchases. A new pair's earliest build pays for its fibre."""
        network, builds = self.inputs.network, sorted(self.service.summary["builds"], key=lambda each: each["year"])
        if not builds:
            return
        link_of, sites = network.link_numbers(), in_line_amplifiers(network, self.service.settings)
        has_fibre = set(np.flatnonzero(~network.links.is_new).tolist())
        for build in builds:
            if (link := link_of.get((build["source"], build["target"], build["fibre"]))) is not None:
                is_pair = network.links.pair[link] not in has_fibre
                has_fibre.add(network.links.pair[link])
                yield build, list(self._of_build(build, link, is_pair, int(sites[link])))

    def _of_build(self, build: dict[str, Any], link: int, is_pair: bool, amplifier_sites: int) -> Iterator[Purchase]:
        """A link's own `build_cost` or `cost_per_year` stands in place of that figure of all the pair's parts."""
        links, year, band = self.inputs.network.links, build["year"], build["band"]
        cable = self.inputs.network.cable_title(link)
        parts = [
            ("degree", build["source"], 1.0),
            ("degree", build["target"], 1.0),
            ("amplifier", cable, amplifier_sites),
        ]
        parts += [("fibre_km", cable, float(links.length_km[link]))] * is_pair
        own = {"price": float(links.build_cost[link]), "cost_per_year": float(links.cost_per_year[link])}
        own = {name: value for name, value in own.items() if is_pair and not math.isnan(value)}
        for item, site, quantity in parts:
            if self.prices and (row := self.prices.row_of(item, band)) is not None:
                article = _listed(self.prices, row)._replace(**dict.fromkeys(own, 0.0))  # type: ignore[arg-type]
                yield Purchase(year, site, article, band if item != "fibre_km" else "", quantity)
        if own:
            yield Purchase(
                year,
                cable,
                Article(
                    "fibre_pair", own.get("price", 0.0), own.get("cost_per_year", 0.0), description=links.name[link]
                ),
                "",
                1,
            )


def build_costs(table: pd.DataFrame, service: Service) -> list[dict[str, Any]]:
    """Give the summary's builds, each with the price of what it buys."""
    by_build = _Purchases(table, service).by_build()
    return [build | {"cost": sum(each.article.price * each.quantity for each in own)} for build, own in by_build]


def itemised(table: pd.DataFrame, service: Service) -> pd.DataFrame:
    """Give a row for each year, site and article. Yearly costs and energy have rows of their own in each year."""
    years, kwh_price = service.inputs.years, service.settings.energy_price_per_kwh
    quantities = defaultdict[tuple[int, str, Article, str], float](float)
    for year, site, article, band, quantity in _Purchases(table, service):
        if year not in years or not quantity:
            continue
        quantities[int(year), site, article, band] += quantity
        for later in years[years.index(year) :] if article.cost_per_year or article.watts else ():
            if article.cost_per_year:
                yearly = article._replace(item=f"{article.item} per year", price=article.cost_per_year, watts=0.0)
                quantities[later, site, yearly, band] += quantity
            if article.watts and kwh_price:
                quantities[later, site, Article("energy", kwh_price, description="kWh"), ""] += (
                    quantity * article.watts * KWH_A_YEAR
                )
    rows = [
        (
            year,
            site,
            own.item,
            own.part_number,
            band,
            quantity,
            own.price,
            quantity * own.price,
            quantity * own.watts,
            own.description,
        )
        for (year, site, own, band), quantity in sorted(
            quantities.items(), key=lambda each: (each[0][0], str(each[0][1]), each[0][2:])
        )
    ]
    bill = pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[5:9], float) | {"year": int})
    return bill.assign(
        **{name: bill[name].map("{:.12g}".format).astype(float) for name in ("quantity", "cost", "watts")}
    )
