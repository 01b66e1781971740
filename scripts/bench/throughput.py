"""The most traffic."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scripts.bench.measure import USAGE, Values, below, generated, installed, measure, sndlib_network, tbps, usage
from scripts.generate import write_network
from scripts.pages import head, row
from scripts.reference import ROWS, paper_settings

_HEURISTIC = {"provisioner": "heuristic", "margin": "just_enough"}
_ILP_LIMIT_S = 60
_IN_PIXELS = "atlanta di-yuan france giul39 newyork norway pioro40 sun ta1 ta2 zib54"
_SNDLIB_SETTINGS: dict[str, Values] = {name: {"km_per_unit": 1} for name in _IN_PIXELS.split()}
_SNDLIB_SETTINGS["brain"] = {"slots": 3840}
_FIGURES = ("Tb/s", "below the ceiling", "below its bound", *USAGE)


def _figures(result: Values) -> list[str]:
    return [tbps(result), below(result, "ceiling_gbps"), below(result, "bound_gbps"), *usage(result)]


def networks(folder: Path) -> Iterator[str]:
    cases: dict[str, Values] = {name: {"network": name} for name in ("ring4", "cost239", "nsfnet")}
    for nodes, demands, skew in ((25, 500, 1), (25, 500, 2), (50, 1000, 1), (100, 2000, 1), (200, 2000, 1)):
        name = f"{nodes} nodes, {demands:,} demands" + (", very skewed" if skew > 1 else "")
        cases[name] = generated(folder, nodes, demands, skew)
    methods: tuple[Values, ...] = ({}, _HEURISTIC, _HEURISTIC | {"baud_policy": "low_first"})
    results = measure([case | method for case in cases.values() for method in methods])
    yield head("network", *_FIGURES, "`heuristic`, Tb/s")
    for name, default, *policies in zip(cases, results[::3], results[1::3], results[2::3], strict=True):
        yield row(name, *_figures(default), tbps(max(policies, key=lambda result: result["throughput_gbps"])))


def sndlib_cases() -> dict[str, Values]:
    names = sorted(path.stem for path in installed("topohub", "data/sndlib").glob("*.json"))
    return {name: sndlib_network(name) | _SNDLIB_SETTINGS.get(name, {}) for name in names}


def sndlib(_: Path) -> Iterator[str]:
    names, cases = zip(*sndlib_cases().items(), strict=True)
    results = measure([case | routes for case in cases for routes in ({}, {"routes": 10})])
    yield head("network", *_FIGURES, "above `routes: 10`")
    for name, auto, ten in zip(names, results[::2], results[1::2], strict=True):
        gain = f"{auto['throughput_gbps'] / ten['throughput_gbps'] - 1:+.2%}" if ten["status"] == "ok" else tbps(ten)
        yield row(name, *_figures(auto), gain)


def scaling(folder: Path) -> Iterator[str]:
    cases: dict[str, Values] = {
        "cost239, 3,840 slots, `effort: 5`": {"network": "cost239", "slots": 3840, "effort": 5},
        "cost239, 3,840 slots": {"network": "cost239", "slots": 3840},
        "cost239, `effort: 5`": {"network": "cost239", "effort": 5},
        "cost239, `effort: 0.2`": {"network": "cost239", "effort": 0.2},
        "300 nodes, uniform traffic": {"network": write_network(folder / "network300.csv", 300)},
    }
    yield head("case", *_FIGURES)
    for name, result in zip(cases, measure(list(cases.values())), strict=True):
        yield row(name, *_figures(result))


def reference(_: Path) -> Iterator[str]:
    methods: tuple[Values, ...] = (_HEURISTIC, {}, {"power": "per_lightpath"})
    results = measure([paper_settings(**case) | method for case in ROWS for method in methods])
    yield head(
        "network", "GBd", "load", "`heuristic`", "excessive", "just enough", "per lightpath", "its ceiling", "+ power"
    )
    ratios = []
    for case, heuristic, default, power in zip(ROWS, results[::3], results[1::3], results[2::3], strict=True):
        steps = (tbps(default, f"{step}throughput_gbps") for step in ("excessive_", "just_enough_", ""))
        ceiling = tbps(default, "ceiling_gbps")
        yield row(case["network"], case["baud_gbd"], case["load"], tbps(heuristic), *steps, ceiling, tbps(power))
        ratios.append([result["throughput_gbps"] / heuristic["throughput_gbps"] for result in (default, power)])
    plain, powered = np.exp(np.log(ratios).mean(axis=0)) - 1
    yield f"\nBy geometric mean, per lightpath is {plain:.1%} above `heuristic`, and {powered:.1%} with power."


def loop(_: Path) -> Iterator[str]:
    loads = (0.2, 0.4, 0.6, 0.8, 1.0)
    results = measure([paper_settings("cost239", load=load) | {"margin": "just_enough"} for load in loads])
    yield head("load", *_FIGURES)
    for load, result in zip(loads, results, strict=True):
        yield row(load, *_figures(result))


def exact(_: Path) -> Iterator[str]:
    step = {"margin": "excessive", "spacing": "none", "mip_gap": 0.05, "time_limit_s": _ILP_LIMIT_S}
    settings = {"cost239, load 0.2": paper_settings("cost239", load=0.2), "ring4, load 1": paper_settings("ring4")}
    cases = [(network, name) for network in settings for name in ("ilp", "heuristic", "fast")]
    results = measure([settings[network] | step | {"provisioner": name} for network, name in cases])
    yield head("network", "provisioner", "Tb/s", "below its bound", *USAGE)
    for case, result in zip(cases, results, strict=True):
        yield row(*case, tbps(result), below(result, "bound_gbps"), *usage(result))
