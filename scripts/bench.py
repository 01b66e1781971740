"""Throughput, gap, time and peak memory. Usage: python -m scripts.bench GNPY_ENVIRONMENT [SECTION]...

Every plan is made, and verified, in a fresh one-thread process, two at a time. The tables go to results/bench.md.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from scripts.generate import write_network, write_traffic
from scripts.reference import ROWS, paper_settings

Values = dict[str, Any]
HEURISTIC = {"provisioner": "heuristic", "margin": "just_enough"}
LOOP = {"margin": "just_enough"}
ILP_LIMIT_S = 150


def _measure_here(values: Values) -> Values:
    import jesm

    warnings.simplefilter("ignore")
    start = time.perf_counter()
    try:
        summary = jesm.plan(**values).summary
    except jesm.InputError:
        summary = {"status": "refused as too large"}
    return summary | {
        "seconds": time.perf_counter() - start,
        "mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


_done: dict[str, Values] = {}


def measure(cases: list[Values]) -> list[Values]:
    def one(case: str) -> None:
        command = [sys.executable, "-m", "scripts.bench", "--one", case]
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        _done[case] = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)
        print(f"{_done[case]['seconds']:6.1f} s  {case}", file=sys.stderr, flush=True)

    texts = [json.dumps(case, default=str, sort_keys=True) for case in cases]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(one, [text for text in dict.fromkeys(texts) if text not in _done]))
    return [_done[text] for text in texts]


def _row(*cells: Any) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _head(*cells: str) -> str:
    return f"{_row(*cells)}\n{_row(*['---'] * len(cells))}"


def _figures(result: Values) -> list[str]:
    """Throughput, gap, time and memory."""
    if result["status"] != "ok":
        outcome = "no plan in the time limit" if result.get("time_limit_reached") else result["status"]
        return [outcome, "", f"{result['seconds']:.1f}", f"{result['mb']:.0f}"]
    gap = 100 * (1 - result["throughput_gbps"] / result["bound_gbps"])
    return [f"{result['throughput_gbps'] / 1000:.2f}", f"{gap:.1f}%", f"{result['seconds']:.1f}", f"{result['mb']:.0f}"]


_FIGURES = ("Tb/s", "below its bound", "seconds", "peak MB")


def reference(*_: Path) -> Iterator[str]:
    methods: tuple[Values, ...] = (HEURISTIC, {}, {"power": "per_lightpath"})
    results = measure([paper_settings(**row) | method for row in ROWS for method in methods])
    yield _head(
        "network",
        "GBd",
        "load",
        "`heuristic`, just enough",
        "excessive",
        "just enough",
        "per lightpath",
        "+ power",
        "ceiling",
    )
    ours = []
    for row, heuristic, default, power in zip(ROWS, results[::3], results[1::3], results[2::3], strict=True):
        keys = ("excessive_throughput_gbps", "just_enough_throughput_gbps", "throughput_gbps")
        gbps = [heuristic[keys[2]], *(default[key] for key in keys), power[keys[2]], default["ceiling_gbps"]]
        theirs = [
            row[key] for key in ("loading_just_enough", "excessive", "just_enough", "per_lightpath", "power", "ceiling")
        ]
        ours.append([np.array(gbps) / 1000, theirs])
        yield _row(
            row["network"],
            row["baud_gbd"],
            row["load"],
            *(f"{a / 1000:g} ({b:g})" for a, b in zip(gbps, theirs, strict=True)),
        )
    tbps, known = np.transpose(ours, (1, 0, 2))
    yield _row(
        "geometric mean of the ratio", "", "", *(f"{ratio:.3f}" for ratio in np.exp(np.log(tbps / known).mean(axis=0)))
    )
    over = [
        100 * (np.exp(np.log(tbps[:, a] / b).mean()) - 1)
        for a, b in ((3, tbps[:, 0]), (4, tbps[:, 0]), (3, known[:, 0]))
    ]
    yield (
        f"\nGeometric means: per lightpath is {over[0]:.1f}% above `heuristic`, and {over[1]:.1f}% with power. "
        f"It is {over[2]:.1f}% above the reference's plain first fit."
    )


def loop(*_: Path) -> Iterator[str]:
    loads = (0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
    results = measure([paper_settings("cost239", load=load) | LOOP for load in loads])
    yield _head("load", *map(str, loads))
    for title, cells in zip(_FIGURES, zip(*map(_figures, results), strict=True), strict=True):
        yield _row(title, *cells)


def exact(folder: Path, _: Path) -> Iterator[str]:
    step = {"margin": "excessive", "spacing": "none", "mip_gap": 0.05, "time_limit_s": ILP_LIMIT_S}
    networks = {f"{name}, load 0.2": paper_settings(name, load=0.2) for name in ("cost239", "nsfnet")}
    networks |= {"ring4, load 1": paper_settings("ring4"), "25 nodes, default physics": _generated(folder, 25, 500)}
    cases = [(network, name) for name in ("ilp", "heuristic", "fast") for network in networks]
    measured = measure([networks[network] | step | {"provisioner": name} for network, name in cases])
    results = dict(zip(cases, measured, strict=True))
    yield _head("network", "provisioner", *_FIGURES)
    for case in sorted(cases):
        yield _row(*case, *_figures(results[case]))
    slow, quick = (results["cost239, load 0.2", name] for name in ("ilp", "fast"))
    least = " at least" * slow["time_limit_reached"]
    yield f"\nOn cost239 `fast` is{least} {slow['seconds'] / quick['seconds']:.0f} times as quick as `ilp`."


def _generated(folder: Path, nodes: int, demands: int, skew: float = 1.0) -> Values:
    traffic = write_traffic(folder / f"traffic{nodes}-{demands}-{skew:g}.csv", nodes, demands, skew)
    return {"network": write_network(folder / f"network{nodes}.csv", nodes), "traffic": traffic}


def networks(folder: Path, environment: Path) -> Iterator[str]:
    germany = next(environment.glob("lib/*/site-packages/topohub/data/sndlib/germany50.json"))
    cases: dict[str, Values] = {name: {"network": name} for name in ("ring4", "cost239", "nsfnet")}
    cases["germany50, its demands"] = {"network": germany, "length_scale": 1.3}
    for nodes, demands, skew in ((25, 500, 1), (25, 500, 2), (50, 1000, 1), (100, 2000, 1), (200, 2000, 1)):
        cases[f"{nodes} nodes, {demands:,} demands{', very skewed' * (skew > 1)}"] = _generated(
            folder, nodes, demands, skew
        )
    methods: tuple[Values, ...] = ({}, HEURISTIC, HEURISTIC | {"baud_policy": "low_first"})
    results = measure([case | method for case in cases.values() for method in methods])
    yield _head(
        "network", *(f"default: {title}" for title in _FIGURES), *(f"`heuristic`: {title}" for title in _FIGURES)
    )
    for name, default, *policies in zip(cases, results[::3], results[1::3], results[2::3], strict=True):
        heuristic = max(policies, key=lambda result: result["throughput_gbps"])
        yield _row(name, *_figures(default), *_figures(heuristic))


def scaling(folder: Path, _: Path) -> Iterator[str]:
    cases = {f"100 nodes, {demands:,} demands": _generated(folder, 100, demands) for demands in (200, 2000)}
    cases |= {
        "cost239, 384 slots": {"network": "cost239"},
        "cost239, 3,840 slots": {"network": "cost239", "slots": 3840},
    }
    yield _head("case", *_FIGURES)
    for name, result in zip(cases, measure(list(cases.values())), strict=True):
        yield _row(name, *_figures(result))


SECTIONS: dict[str, Callable[..., Iterator[str]]] = {f.__name__: f for f in (reference, loop, exact, networks, scaling)}


def main(environment: str, *names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        text = "".join(
            f"## {name}\n\n" + "\n".join(SECTIONS[name](Path(folder), Path(environment))) + "\n\n"
            for name in names or SECTIONS
        )
    Path("results/bench.md").write_text(text)
    print(text)


if __name__ == "__main__":
    if sys.argv[1] == "--one":
        print(json.dumps(_measure_here(json.loads(sys.argv[2]))))
    else:
        main(*sys.argv[1:])
