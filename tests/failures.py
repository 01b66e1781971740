"""A second opinion on a plan's failures, from its CSV files, with none of JESM's code."""

import json
from collections import Counter
from itertools import pairwise

import pandas as pd


def rows_of(path):
    table = pd.read_csv(path, keep_default_na=False, dtype={"failure": str, "source": str, "target": str})
    return table.to_dict("records")


def hops_of(row):
    return list(zip(pairwise(json.loads(row["path"])), json.loads(row["fibres"]), strict=True))


def assert_failures_hold(folder):
    """No slot is used twice and no node takes more of a transceiver than it has. Direct demands get what is stated."""
    lightpaths, restorations = rows_of(folder / "lightpaths.csv"), rows_of(folder / "restorations.csv")
    orders, summary = rows_of(folder / "transceivers.csv"), json.loads((folder / "summary.json").read_text())
    links = pd.read_parquet(folder / "inputs/links.parquet")
    if links["parallel"].any():  # failures.csv does not say which of two parallel cables fails
        return
    for failure in rows_of(folder / "failures.csv"):
        cut = {(tuple(ends), 0) for ends in json.loads(failure["links"])}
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
        for year in (each["year"] for each in summary["by_year"]):
            shining, owned = [row for row in every if row["year"] <= year], Counter()
            for row in (row for row in orders if row["year"] <= year):
                owned[row["node"], row["transceiver"]] += sum(
                    row[name] for name in row if name.endswith("transceivers")
                )
            for end in ("source", "target"):
                assert Counter((row[end], row["transceiver"]) for row in shining) <= owned
        if len(summary["by_year"]) == 1 and not (folder / "flows.csv").exists():
            _assert_served(folder, every, failure)


def _assert_served(folder, shining, failure):
    rates, capacity, asked = {}, Counter(), Counter()
    for row in shining:
        key = row["demand_source"], row["demand_target"], row.get("failure"), row["connection"]
        rates[key] = min(rates.get(key, 1e30), row["bitrate_gbps"])
    for key, gbps in rates.items():
        capacity[key[:2]] += gbps
    restored = pd.read_parquet(folder / "inputs/traffic.parquet")["restored"] != 0
    for row, is_restored in zip(rows_of(folder / "demands.csv"), restored, strict=True):
        asked[row["source"], row["target"]] += row["carried_gbps"] * is_restored
    assert sum((asked - capacity).values()) <= failure["unserved_gbps"] + 1e-4
