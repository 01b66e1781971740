"""JESM beside GNPy's own planner, on the same designed network, transceivers and requests."""

import logging
import math
import time
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from scripts.bench.measure import installed, measure
from scripts.pages import head, row

_NETWORK, _EQUIPMENT = "Sweden_OpenROADMv5_example_network.json", "eqpt_config_openroadm_ver5.json"
_GBPS_A_PAIR = (200, 300, 600)


class _Served(NamedTuple):
    gbps: float  # both directions
    transceivers: int
    seconds: float
    spacing_ghz: float


def _request(number: int, ends: tuple[str, str], transceiver: str, spacing_ghz: float, gbps: float) -> dict[str, Any]:
    """GNPy chooses the route, the mode and the slots."""
    bandwidth = {"technology": "flexi-grid", "trx_type": transceiver, "trx_mode": None}
    bandwidth_and_spacing = {"spacing": spacing_ghz * 1e9, "path_bandwidth": gbps * 1e9}
    return {
        "request-id": str(number),
        "source": ends[0],
        "destination": ends[1],
        "src-tp-id": ends[0],
        "dst-tp-id": ends[1],
        "bidirectional": True,
        "path-constraints": {"te-bandwidth": bandwidth | bandwidth_and_spacing},
    }


def _gnpy_plans(gbps: float) -> Iterator[_Served]:
    """One for each spacing that some mode asks for."""
    from gnpy.core.elements import Transceiver
    from gnpy.tools.json_io import load_equipment, load_network
    from gnpy.tools.worker_utils import designed_network, planning

    equipment = load_equipment(installed("gnpy", f"example-data/{_EQUIPMENT}"))
    ((name, transceiver),) = equipment["Transceiver"].items()
    for spacing_ghz in sorted({mode["min_spacing"] / 1e9 for mode in transceiver.mode}):
        start = time.process_time()
        network = load_network(installed("gnpy", f"example-data/{_NETWORK}"), equipment)
        network = designed_network(equipment, network)[0]
        pairs = combinations([node.uid for node in network if isinstance(node, Transceiver)], 2)
        asked = [_request(number, ends, name, spacing_ghz, gbps) for number, ends in enumerate(pairs)]
        requests = planning(network, equipment, {"path-request": asked})[3]
        served = [request for request in requests if request.blocking_reason is None]
        channels = sum(math.ceil(request.path_bandwidth / request.bit_rate) for request in served)
        yield _Served(2 * gbps * len(served), 2 * channels, time.process_time() - start, spacing_ghz)


def beside_gnpy(_: Path) -> Iterator[str]:
    logging.getLogger("gnpy").setLevel(logging.CRITICAL)
    files = {"network": _NETWORK, "modes": _EQUIPMENT}
    common: dict[str, Any] = {key: installed("gnpy", f"example-data/{name}") for key, name in files.items()}
    common |= {"objective": "cost", "bidirectional": True, "traffic": "uniform"}
    results = measure([common | {"gbps_per_unit": gbps} for gbps in _GBPS_A_PAIR])
    yield head("Gb/s a pair", "planner", "demand served", "transceivers", "seconds")
    for gbps, ours in zip(_GBPS_A_PAIR, results, strict=True):
        asked_gbps = ours["throughput_gbps"] + ours["unserved_gbps"]
        best = max(_gnpy_plans(gbps), key=lambda plan: (plan.gbps, -plan.transceivers))
        name = f"GNPy, {best.spacing_ghz:g} GHz"
        yield row(gbps, name, f"{best.gbps / asked_gbps:.1%}", best.transceivers, f"{best.seconds:.1f}")
        yield row(
            gbps, "JESM", f"{ours['throughput_gbps'] / asked_gbps:.1%}", ours["lightpaths"], f"{ours['seconds']:.1f}"
        )
