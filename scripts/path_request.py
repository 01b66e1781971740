"""Runs gnpy-path-request on an exported plan, and holds its answer to the plan."""

import json
import subprocess
import sys
from pathlib import Path

import jesm
from jesm.results.plan import inputs_of
from jesm.results.table import trace_routes

_MAIN = "from gnpy.tools.cli_examples import path_requests_run; path_requests_run()"
_OURS = ("network.json", "requests.json", "equipment.json", "spectra.json")


def confirmed_requests(plan: jesm.Plan, export: Path) -> tuple[int, int]:
    """How many requests GNPy gives their lightpath's own route and slots, and how many there are."""
    command = [sys.executable, "-c", _MAIN, "network.json", "requests.json", "-e", "equipment.json", "-o", "out.json"]
    if side_files := [path.name for path in export.glob("*.json") if path.name not in _OURS]:
        command += ["--extra-config", *side_files]
    done = subprocess.run(command, cwd=export, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"gnpy-path-request failed:\n{done.stdout[-1000:]}\n{done.stderr[-2000:]}")
    answer, requests, spectra = (
        json.loads((export / name).read_text(encoding="utf-8"))
        for name in ("out.json", "requests.json", "spectra.json")
    )
    link_of = {link["first_element"]: number for number, link in enumerate(spectra["links"])}
    table, confirmed = plan.lightpaths, 0
    routes = trace_routes(table, inputs_of(plan).network)[0]
    for response in answer.get("gnpy-path-computation:responses", answer)["response"]:
        hops = [hop["path-route-object"] for hop in response.get("path-properties", {}).get("path-route-objects", [])]
        uids = [hop["num-unnum-hop"]["node-id"] for hop in hops if "num-unnum-hop" in hop]
        links = [link_of[uid] for uid in uids if uid in link_of]
        labels = {(label["N"], label["M"]) for hop in hops for label in hop.get("label-hop", [])}
        for p in map(int, response["response-id"].split(" | ")):  # GNPy merges equal requests
            confirmed += links == routes.row(p).tolist() and (table["n"][p], table["m"][p]) in labels
    return confirmed, len(requests["path-request"])
