"""Compares every lightpath's SNR with GNPy's, and has gnpy-path-request route an exported plan.

Usage: python -m scripts.crosscheck GNPY_ENVIRONMENT [--small]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jesm
from jesm.commands.export import export_gnpy
from jesm.physics.snr import Physics
from jesm.plans.plan import inputs_of
from jesm.plans.table import trace_routes
from jesm.settings import Settings

TOLERANCE_DB = 0.2
_MIXED_FIBRES = """source,target,length_km,attenuation_db_per_km,dispersion_ps_per_nm_km,gamma_per_w_km,noise_figure_db
A,B,320,0.17,21,0.8,4.5
A,B,380,0.25,16.7,1.3,6
B,C,45,0.22,5,1.5,7
C,D,610,,,,
D,A,240,0.2,8,1.4,5.5
"""


def _exported(plan: jesm.Plan, folder: Path) -> Path:
    plan.save(folder / "plan")
    export_gnpy(folder / "plan", folder / "gnpy")
    return folder / "gnpy"


def _our_seconds(plan: jesm.Plan) -> float:
    """From the network and the lightpaths to every SNR, the XCI tables included. The best of five."""
    inputs, table = inputs_of(plan), plan.lightpaths
    routes, mode = trace_routes(table, inputs.network)[0], pd.Index(inputs.modes.name).get_indexer(table["mode"])
    first, psd, times = table["first_slot"].to_numpy(), table["psd_uw_per_ghz"].to_numpy(), []
    for _ in range(5):
        start = time.perf_counter()
        Physics(inputs, Settings(**plan.summary["settings"])).noise(routes, mode, first, psd)
        times.append(time.perf_counter() - start)
    return min(times)


def compare(environment: Path, folder: Path, name: str, plan: jesm.Plan) -> bool:
    command = [environment / "bin" / "python", Path(__file__).with_name("gnpy_propagate.py"), _exported(plan, folder)]
    theirs = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    error = plan.lightpaths["snr_db"].to_numpy() - theirs["snr_db"]
    rates = "+".join(f"{baud:g}" for baud in np.unique(plan.lightpaths["baud_gbd"]))
    ratio = theirs["seconds"] / _our_seconds(plan)
    print(f"| {name} | {len(error)} | {rates} | {error.min():+.3f} | {error.max():+.3f} | {ratio:.0f}× |", flush=True)
    return bool(np.abs(error).max() <= TOLERANCE_DB)


def path_request(environment: Path, folder: Path, plan: jesm.Plan) -> bool:
    """Whether GNPy gives every request the plan's own route and slots."""
    export = _exported(plan, folder)
    command = [
        str(environment.resolve() / "bin" / "gnpy-path-request"),
        "network.json",
        "requests.json",
        "-e",
        "equipment.json",
        "-o",
        "out.json",
    ]
    done = subprocess.run(command, cwd=export, capture_output=True, text=True)
    if done.returncode:
        print(done.stdout[-2000:], done.stderr[-2000:])
        return False
    answer = json.loads((export / "out.json").read_text())
    table, confirmed = plan.lightpaths, 0
    routes = trace_routes(table, inputs_of(plan).network)[0]
    for response in answer.get("gnpy-path-computation:responses", answer)["response"]:
        hops = [hop["path-route-object"] for hop in response.get("path-properties", {}).get("path-route-objects", [])]
        uids = [hop["num-unnum-hop"]["node-id"].split() for hop in hops if "num-unnum-hop" in hop]
        links = list(dict.fromkeys(int(uid[1].split(".")[0]) for uid in uids if uid[0] == "edfa"))
        labels = {(label["N"], label["M"]) for hop in hops for label in hop.get("label-hop", [])}
        for p in map(int, response["response-id"].split(" | ")):  # GNPy merges equal requests
            slot = round((table["center_thz"][p] - 193.1) / 0.00625), table["slots"][p]
            confirmed += links == routes.row(p).tolist() and slot in labels
    print(f"gnpy-path-request gave {confirmed} of {len(table) // 2} requests their route and slots.", flush=True)
    return confirmed == len(table) // 2


def main(environment: Path, small: bool, folder: Path) -> bool:
    mixed = folder / "mixed.csv"
    mixed.write_text(_MIXED_FIBRES)
    two_way: dict[str, Any] = {"network": mixed, "bidirectional": True, "power": "per_lightpath", "slots": 94}
    cases: dict[str, dict[str, Any]] = {"mixed and parallel fibres, power per lightpath": two_way}
    if not small:
        examples = next(environment.glob("lib/*/site-packages/gnpy/example-data"))
        sweden = {
            "network": examples / "Sweden_OpenROADMv5_example_network.json",
            "equipment": examples / "eqpt_config_openroadm_ver5.json",
        }
        networks: dict[str, dict[str, Any]] = {
            "cost239": {"network": "cost239"},
            "nsfnet": {"network": "nsfnet"},
            "Sweden": sweden,
        }
        cases |= {
            f"{name}, load {load}": values | {"load": load} for name, values in networks.items() for load in (0.2, 1.0)
        }
        cases["cost239, 16 GBd"] = {"network": "cost239", "baud_gbd": 16, "margin": "excessive"}
        cases["cost239, power per lightpath"] = {"network": "cost239", "power": "per_lightpath"}
        cases["cost239, load 0.2, power per lightpath"] = {"network": "cost239", "power": "per_lightpath", "load": 0.2}
    print("| plan | lightpaths | GBd | least JESM − GNPy, dB | most, dB | speed-up |\n|---|---|---|---|---|---|")
    results = [compare(environment, folder, name, jesm.plan(**values)) for name, values in cases.items()]
    results.append(path_request(environment, folder, jesm.plan(**two_way)))
    if not small:
        results.append(path_request(environment, folder, jesm.plan("cost239", bidirectional=True, load=0.2)))
    print("The cross-check passed." if all(results) else f"The cross-check FAILED (tolerance {TOLERANCE_DB} dB).")
    return all(results)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1]), "--small" in sys.argv, Path(scratch)))
