"""Least cost, protection, regenerators and bands."""

import csv
import json
import subprocess
import sys
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from scripts.bench.measure import USAGE, Values, below, generated, installed, measure, sndlib_network, tbps, usage
from scripts.pages import head, row
from scripts.reference import paper_settings

COST_HEADS = ("unserved Gb/s", "worst-case margin", "the loop", "cost", "floor", *USAGE)
_GBPS_A_PAIR = (("cost239", 600), ("cost239", 1000), ("cost239", 2000), ("nsfnet", 400), ("nsfnet", 800))


def costs(result: Values) -> list[str]:
    keys = ("unserved_gbps", "excessive_cost", "just_enough_cost", "cost", "cost_floor")
    return [*("–" if result[key] is None else f"{result[key]:,.0f}" for key in keys), *usage(result)]


def cost(_: Path) -> Iterator[str]:
    cases = {
        f"{network}, {gbps:,} Gb/s a pair": paper_settings(network, 64) | {"routes": "auto", "gbps_per_unit": gbps}
        for network, gbps in _GBPS_A_PAIR
    }
    for modes in ("openroadm", None):
        name = f"germany50, 50 Gb/s a unit, {modes or 'default'} modes"
        cases[name] = sndlib_network("germany50") | {"modes": modes, "gbps_per_unit": 50}
    yield head("case", *COST_HEADS)
    for name, result in zip(cases, measure([case | {"objective": "cost"} for case in cases.values()]), strict=True):
        yield row(name, *costs(result))


def continent(folder: Path) -> Values:
    """CORONET CONUS with GNPy's stock equipment, and 200 seeded demands."""
    network = installed("gnpy", "example-data/CORONET_CONUS_Topology.json")
    elements = json.loads(network.read_text(encoding="utf-8"))["elements"]
    pairs = list(combinations([element["uid"] for element in elements if element["type"] == "Roadm"], 2))
    random, traffic = np.random.default_rng(0), folder / "conus.csv"
    with traffic.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["source", "target", "demand"])
        for pair in random.choice(len(pairs), 200, replace=False):
            writer.writerow([*random.permutation(pairs[pair]), random.choice([100, 200, 400])])
    inputs = {"network": network, "equipment": network.with_name("eqpt_config.json"), "traffic": traffic}
    return inputs | {"modes": "openroadm", "objective": "cost", "regenerators": "any", "protection": "link"}


def protection(folder: Path) -> Iterator[str]:
    cases = [("cost239", 240, 1.0), ("cost239", 240, 0.2), ("nsfnet", 240, 1.0), ("nsfnet", 1200, 0.2)]
    protected = {"routes": "auto", "protection": "link"}
    conus, *results = measure(
        [
            continent(folder) | {"saved_in": folder / "conus"},
            *(paper_settings(network, 32, load) | protected | {"slots": slots} for network, slots, load in cases),
        ]
    )
    yield head("network", "slots", "load", "excessive", "just enough", "per lightpath", "ceiling", *USAGE)
    keys = ("excessive_throughput_gbps", "just_enough_throughput_gbps", "throughput_gbps", "ceiling_gbps")
    for case, result in zip(cases, results, strict=True):
        yield row(*case, *(tbps(result, key) for key in keys), *usage(result))
    check = subprocess.run([sys.executable, "-m", "jesm", "check", folder / "conus", "--gnpy"], stdout=sys.stderr)
    verdict = "fails" if check.returncode else "passes"
    yield "\n" + head("case", *COST_HEADS, "regenerators", "`jesm check --gnpy`")
    yield row("CORONET CONUS", *costs(conus), conus["regenerators"], verdict)


def regenerators(folder: Path) -> Iterator[str]:
    large = generated(folder, 300, 1000) | {"objective": "cost", "gbps_per_unit": 100}
    cases = {
        "with protection too, 1,500 slots": large | {"regenerators": "any", "protection": "link", "slots": 1500},
        "`regenerators: any`": large | {"regenerators": "any"},
        "no regenerators": large,
    }
    yield head("case", *COST_HEADS)
    for name, result in reversed(list(zip(cases, measure(list(cases.values())), strict=True))):
        yield row(name, *costs(result))


def bands(_: Path) -> Iterator[str]:
    cases = [(names, power) for power in ("per_lightpath", "uniform") for names in (["C", "L"], ["C"])]
    results = measure([{"network": "cost239", "bands": names, "power": power} for names, power in cases])
    yield head("bands", "`power`", "Tb/s", "below the ceiling", *USAGE)
    for (names, power), result in reversed(list(zip(cases, results, strict=True))):
        yield row("+".join(names), power, tbps(result), below(result, "ceiling_gbps"), *usage(result))
