"""Every plan is made, and verified, in a fresh one-thread process, two at a time."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from scripts.generate import write_network, write_traffic

Values = dict[str, Any]
ROOT = Path(__file__).resolve().parents[2]
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
USAGE = ("seconds", "peak MB")

_done: dict[str, Values] = {}


def _measure_one(case: str) -> None:
    settings = json.loads(case)
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": settings.pop("source_tree", str(ROOT))}
    command = [sys.executable, "-P", str(Path(__file__).with_name("one_plan.py")), json.dumps(settings)]
    _done[case] = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)
    print(f"{_done[case]['seconds']:6.1f} s  {case}", file=sys.stderr, flush=True)


def measure(cases: list[Values]) -> list[Values]:
    """The summary of each. Besides settings, a case may name another `source_tree`, and a folder to be `saved_in`."""
    texts = [json.dumps(case, default=str, sort_keys=True) for case in cases]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_measure_one, [text for text in dict.fromkeys(texts) if text not in _done]))
    return [_done[text] for text in texts]


def usage(result: Values) -> list[str]:
    return [f"{result['seconds']:.1f}", f"{result['mb']:.0f}"]


def tbps(result: Values, key: str = "throughput_gbps") -> str:
    if result["status"] in ("ok", "partial"):
        return f"{result[key] / 1000:,.2f}"
    return "no plan in the time limit" if result.get("time_limit_reached") else str(result["status"])


def below(result: Values, key: str) -> str:
    return f"{1 - result['throughput_gbps'] / result[key]:.1%}" if result["status"] == "ok" else ""


def generated(folder: Path, nodes: int, demands: int, skew: float = 1.0) -> Values:
    traffic = write_traffic(folder / f"traffic{nodes}-{demands}-{skew:g}.csv", nodes, demands, skew)
    return {"network": write_network(folder / f"network{nodes}.csv", nodes), "traffic": traffic}


def installed(package: str, path: str) -> Path:
    return Path(str(distribution(package).locate_file(f"{package}/{path}")))


def sndlib_network(name: str) -> Values:
    return {"network": installed("topohub", f"data/sndlib/{name}.json"), "length_scale": 1.3}


def operator_case(network: str, modes: str, gbps_per_unit: float) -> Values:
    """A two-way plan at least cost on one of SNDlib's networks, with flat.csv or priced.csv."""
    settings = {"modes": Path(__file__).with_name(f"{modes}.csv"), "objective": "cost", "bidirectional": True}
    return sndlib_network(network) | settings | {"gbps_per_unit": gbps_per_unit}
