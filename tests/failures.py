"""A second opinion on a plan's failures, from its saved files, with none of JESM's code."""

import json
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize import linprog

TEXT = ("failure", "source", "target", "demand_source", "demand_target", "name", "node")


def rows_of(path):
    return pd.read_csv(path, keep_default_na=False, dtype=dict.fromkeys(TEXT, str)).to_dict("records")


def hops_of(row):
    return list(zip(pairwise(json.loads(row["path"])), json.loads(row["fibres"]), strict=True))


def cuts_of(folder):
    """The fibres that each cable and each risk group takes down, by the name that failures.csv should give it."""
    nodes = pd.read_parquet(folder / "inputs/nodes.parquet")["name"].tolist()
    links, cuts = pd.read_parquet(folder / "inputs/links.parquet"), defaultdict(set)
    for link in links.itertuples():
        number = link.Index if link.beside < 0 else link.beside
        first = links.iloc[number if link.reverse < 0 else min(number, links["reverse"][number])]
        cable = f"{nodes[first.source]} – {nodes[first.target]}" + f" (fibre {first.parallel})" * bool(first.parallel)
        for name in (cable, *(f"risk group {group}" for group in link.srlg.split("|") if group)):
            cuts[name].add(((nodes[link.source], nodes[link.target]), link.parallel))
    return cuts


def assert_failures_hold(folder):
    """In every failure and year no slot is used twice, no node takes more transceivers than it has, and the
    connections that are left have room for all that the plan does not admit to lose."""
    lightpaths, restorations = rows_of(folder / "lightpaths.csv"), rows_of(folder / "restorations.csv")
    orders, failures = rows_of(folder / "transceivers.csv"), rows_of(folder / "failures.csv")
    cuts, services = cuts_of(folder), services_of(folder)
    assert sorted(cuts) == sorted(failure["failure"] for failure in failures)
    modes = pd.read_parquet(folder / "inputs/modes.parquet")
    of_one_band = {mode.transceiver or mode.name for mode in modes.itertuples() if mode.of_one_band}

    switches = json.loads((folder / "summary.json").read_text())["settings"].get("protection_by") == "switch"

    def place(row):
        return row.get("failure"), row["connection"], row["center_thz"]

    def device(row):
        return row["transceiver"], row["band"] if row["transceiver"] in of_one_band else ""

    for failure in failures:
        cut = cuts[failure["failure"]]
        broken = {(row["connection"], row["role"]) for row in lightpaths if cut & set(hops_of(row))}
        every = [row for row in lightpaths if (row["connection"], row["role"]) not in broken]
        every += [row for row in restorations if row["failure"] == failure["failure"]]
        half_slots = [
            (hop, round(row["center_thz"] / 0.00625) + step)
            for row in every
            for hop in hops_of(row)
            for step in range(-row["slots"], row["slots"])
        ]
        assert len(set(half_slots)) == len(half_slots)
        assert not cut & {hop for hop, _ in half_slots}
        for year, demands in services.items():
            lit, owned = [row for row in every if row["year"] <= year], Counter()
            for row in (row for row in orders if row["year"] <= year):
                owned[row["node"], device(row)] += sum(row[name] for name in row if name.endswith("transceivers"))
            working = {place(row) for row in lit if row["role"] == "working"}
            is_switched = [switches and row["role"] == "backup" and place(row) in working for row in lit]
            for end in ("source", "target"):
                own = (row for row, shares in zip(lit, is_switched, strict=True) if not shares)
                assert Counter((row[end], device(row)) for row in own) <= owned
            assert least_loss_gbps(demands, capacity_gbps(lit)) <= failure["unserved_gbps"] + 1e-3


def services_of(folder):
    """For each year, the demands that are to be restored: each one's Gb/s, and the Gb/s and hops of its flows."""
    summary, traffic = (
        json.loads((folder / "summary.json").read_text()),
        pd.read_parquet(folder / "inputs/traffic.parquet"),
    )
    keys = [(row["source"], row["target"], row["name"]) for row in rows_of(folder / "demands.csv")]
    asked = {1: traffic["demand"]}
    if (folder / "inputs/forecast.parquet").exists():
        asked = dict(pd.read_parquet(folder / "inputs/forecast.parquet").values.tolist())
    short = {
        (each["year"], each["source"], each["target"], each["name"]): each["unserved_gbps"]
        for each in summary["shortfalls"]
    }
    flows = rows_of(folder / "flows.csv") if (folder / "flows.csv").exists() else None
    services = {year: [] for year in asked}
    for year, demands in asked.items():
        for key, demand, row in zip(keys, demands, traffic.itertuples(), strict=True):
            gbps = demand * (summary["settings"]["gbps_per_unit"] or 1) - short.get((year, *key), 0)
            paths = [(gbps, key[:2])]
            if flows is not None:
                own = (
                    each
                    for each in flows
                    if (each["year"], each["demand_source"], each["demand_target"], each["name"]) == (year, *key)
                )
                paths = [(each["gbps"], json.loads(each["stops"])) for each in own]
            back = [-1] * row.two_way
            hops = [
                (flow_gbps, [hop[::way] for hop in pairwise(stops) for way in (1, *back)]) for flow_gbps, stops in paths
            ]
            services[year] += [(gbps, hops)] * (row.restored != 0)
    return services


def capacity_gbps(lightpaths):
    """By the two ends of the connections. A connection has the rate of its slowest lightpath."""
    rates, capacity = {}, Counter()
    for row in lightpaths:
        key = row["demand_source"], row["demand_target"], row.get("failure"), row["connection"]
        rates[key] = min(rates.get(key, 1e30), row["bitrate_gbps"])
    for key, gbps in rates.items():
        capacity[key[:2]] += gbps
    return capacity


def least_loss_gbps(demands, capacity):
    """A linear program keeps as much of each flow as fits. Each demand's last column is what it is served."""
    flows = [(number, *flow) for number, (_, own) in enumerate(demands) for flow in own]
    hops = sorted({hop for *_, own in flows for hop in own})
    if not flows:
        return sum(gbps for gbps, _ in demands)
    room = np.hstack([[[hop in own for *_, own in flows] for hop in hops], np.zeros((len(hops), len(demands)))])
    served = np.hstack(
        [-np.equal.outer(range(len(demands)), [flow[0] for flow in flows]).astype(float), np.eye(len(demands))]
    )
    most = [(0, max(gbps, 0)) for gbps in (*(flow[1] for flow in flows), *(gbps for gbps, _ in demands))]
    limits = [*(capacity[hop] for hop in hops), *[0] * len(demands)]
    kept = linprog([0] * len(flows) + [-1] * len(demands), np.vstack([room, served]), limits, bounds=most)
    return sum(gbps for gbps, _ in demands) + kept.fun
