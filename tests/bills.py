"""Counts a plan's cost from its CSV files and a price table, with none of JESM's code for prices."""

import json
import math
from collections import Counter

import pandas as pd

from tests.failures import hops_of, rows_of


def cost_by_hand(folder, price_file, **other_settings):
    summary = json.loads((folder / "summary.json").read_text())
    settings, years = summary["settings"] | other_settings, [each["year"] for each in summary["by_year"]]
    prices = pd.read_csv(price_file).reindex(columns=["item", "price", "size", "band", "cost_per_year", "watts"])
    prices = prices.fillna({"band": "", "size": 1, "cost_per_year": 0, "watts": 0}).to_dict("records")
    modes = pd.read_parquet(folder / "inputs/modes.parquet").set_index("name")

    def paid(row, year):
        running = row["cost_per_year"] + row["watts"] * 8.76 * settings["energy_price_per_kwh"]
        return row["price"] + running * len(years[years.index(year) :])

    def listed(item, band=""):
        rows = [row for own in (band, "") for row in prices if (row["item"], row["band"]) == (item, own)]
        return rows[0] if rows else {"price": 0, "cost_per_year": 0, "watts": 0, "size": 1, "band": ""}

    def ports(mode):
        gbps, rows = modes["bitrate_gbps"][mode], [row for row in prices if row["item"] == "router_port"]
        rows = [row for row in rows if row["size"] >= gbps] or rows or [listed("router_port") | {"size": math.inf}]
        best = min(rows, key=lambda row: row["price"] * math.ceil(gbps / row["size"]))
        return best, max(1, math.ceil(gbps / best["size"]))

    total, orders = summary["transit_gbps"] * settings["transit_cost_per_gbps"], rows_of(folder / "transceivers.csv")
    in_use = Counter()
    for row in orders:
        in_use[row["node"], listed("add_drop", row["band"])["band"]] += row["lit_transceivers"]
    for row in orders:
        bought, year = row["transceivers"] + row["regenerator_transceivers"] + row["spare_transceivers"], row["year"]
        own = {"price": modes["cost"][row["mode"]], "cost_per_year": 0, "watts": modes["watts"][row["mode"]]}
        (port, count), module = ports(row["mode"]), listed("add_drop", row["band"])
        before = in_use[row["node"], module["band"]]
        in_use[row["node"], module["band"]] += bought
        modules = math.ceil((before + bought) / module["size"]) - math.ceil(before / module["size"])
        total += (
            bought * paid(own, year) + row["transceivers"] * count * paid(port, year) + modules * paid(module, year)
        )

    lightpaths = rows_of(folder / "lightpaths.csv")
    if settings["protection_by"] == "switch":
        backups = [(row, row["year"], None) for row in lightpaths if row["role"] == "backup" and not row["lit"]]
        total += sum(count * paid(listed("protection_switch"), year) for _, year, count in devices(backups, years))
    for row in lightpaths:
        total += settings["retune_cost"] * bool(row["previous_mode"])
    total += ports_for_retunes(lightpaths, settings, years, modes, ports, paid)

    if (folder / "restorations.csv").exists():
        lightpaths += rows_of(folder / "restorations.csv")
    for link, band, year, is_pair, amplifiers in builds(folder, lightpaths, settings):
        parts = [(listed("degree", band), 2), (listed("amplifier", band), amplifiers)]
        parts += [(listed("fibre_km"), link["length_km"])] * is_pair
        if is_pair and not math.isnan(link["build_cost"]):
            total, parts = total + link["build_cost"], [(row | {"price": 0}, count) for row, count in parts]
        total += sum(count * paid(row, year) for row, count in parts)
    return total


def devices(lightpaths, years, ends=("source", "target")):
    """Yield a kind, a year and a count. Each of `lightpaths` has a year and a kind, and a device sends and receives."""
    for node, kind in {(row[end], kind) for row, _, kind in lightpaths for end in ends if row[end]}:
        had = 0
        for year in years:
            there = [row for row, since, own in lightpaths if own == kind and since <= year]
            needed = max(sum(row[end] == node for row in there) for end in ends)
            yield kind, year, needed - had
            had = needed


def ports_for_retunes(lightpaths, settings, years, modes, ports, paid):
    def place(row):
        return row["connection"], row["center_thz"], row["mode"]

    working, faster = {place(row) for row in lightpaths if row["role"] == "working"}, []
    for row in (row for row in lightpaths if row["previous_mode"]):
        port, count = ports(row["previous_mode"])
        path = [own for own in lightpaths if (own["connection"], own["role"]) == (row["connection"], row["role"])]
        is_switched = settings["protection_by"] == "switch" and row["role"] == "backup" and place(row) in working
        if modes["bitrate_gbps"][row["mode"]] > port["size"] * count and not is_switched:
            ends = {
                "source": row["segment"] == 0 and row["source"],
                "target": row["segment"] == len(path) - 1 and row["target"],
            }
            faster.append(
                (
                    {end: node or None for end, node in ends.items()},
                    int(float(row["retune_year"])),
                    (row["mode"], row["band"]),
                )
            )
    return sum(count * ports(mode)[1] * paid(ports(mode)[0], year) for (mode, _), year, count in devices(faster, years))


def builds(folder, lightpaths, settings):
    """Yield each new band of each pair, in the year of its first lightpath, and whether it pays for the pair."""
    links, names = (
        pd.read_parquet(folder / "inputs/links.parquet"),
        pd.read_parquet(folder / "inputs/nodes.parquet")["name"],
    )
    number = {((names[link.source], names[link.target]), link.parallel): link.Index for link in links.itertuples()}
    first, paid_for = {}, set()
    for row in sorted(lightpaths, key=lambda row: (row["year"], row["band"] != "C")):
        for link in map(number.get, hops_of(row)):
            pair = min(link, links["reverse"][link]) if links["reverse"][link] >= 0 else link
            if links["is_new"][pair] or row["band"] in links["new_bands"][pair].split("|"):
                first.setdefault((pair, row["band"]), row["year"])
    for (pair, band), year in first.items():
        link = links.iloc[pair]
        longer_km = links["length_km"][[pair, max(link["reverse"], pair)]].max()
        amplifiers = max(math.ceil(longer_km / settings["span_km"] - 1e-9) - 1, 0)
        yield link, band, year, bool(link["is_new"] and pair not in paid_for), amplifiers
        paid_for.add(pair)
