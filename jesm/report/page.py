"""report.html: the answer as plain HTML, and each run's data for the page's script to draw on demand."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader

from jesm.base.arrays import Array
from jesm.network.band import Band
from jesm.network.topology import Network
from jesm.plans.folder import to_files
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.table import trace_routes
from jesm.report.text import below_ceiling_percent, gain_percent
from jesm.settings import stored_settings

_ASSETS = Path(__file__).parent / "assets"
_ROUNDED = {"length_km": 0, "launch_dbm": 2, "snr_db": 2, "q_db": 3}
_ROUNDED |= {f"snr_{cause}_db": 1 for cause in ("ase", "sci", "xci", "transceiver")}


def _listed(values: Any, decimals: int) -> list[float | None]:
    values = np.round(np.asarray(values, dtype=float), decimals)
    return [value if finite else None for value, finite in zip(values.tolist(), np.isfinite(values), strict=True)]


@lru_cache(maxsize=16)
def _drawn_by_length(size: int, edges: tuple[tuple[int, int, float], ...]) -> Array:
    import networkx as nx

    graph = nx.empty_graph(size)
    floor_km = np.median([km for *_, km in edges]) / 5 + 1  # keeps co-located nodes apart
    graph.add_weighted_edges_from((a, b, km + floor_km) for a, b, km in edges)
    placed = (
        nx.kamada_kawai_layout(graph)
        if size <= 250 and nx.is_connected(graph)
        else nx.spring_layout(graph, weight=None, seed=0)
    )
    return np.array([placed[node] for node in range(size)])


def _places(network: Network) -> tuple[Array, bool]:
    """Where to draw the nodes, and whether that is where the file puts them."""
    nodes, links = network.nodes, network.links
    place = np.column_stack([nodes.x, nodes.y])
    if not np.isfinite(place).all() or not np.ptp(place, axis=0).any():
        edges = zip(links.source.tolist(), links.target.tolist(), links.length_km.tolist(), strict=True)
        return _drawn_by_length(len(place), tuple(edges)), False
    if (np.abs(place) <= [180, 90]).all():
        place[:, 0] *= np.cos(np.radians(place[:, 1].mean()))
    return place, True


def _details(plan: PlanTables) -> dict[str, Any]:
    inputs, table = inputs_of(plan), plan.lightpaths
    network, traffic = inputs.network, inputs.traffic
    band, (place, located) = Band.of(stored_settings(plan.summary["settings"])), _places(network)
    routes, _ = trace_routes(table, network)
    kinds = (
        table[["mode", "baud_gbd", "slots", "bitrate_gbps"]]
        .drop_duplicates("mode")
        .sort_values(["baud_gbd", "bitrate_gbps"])
    )
    number = {name: index for index, name in enumerate(kinds["mode"])}
    return {
        "summary": plan.summary,
        "band": {"start_thz": band.start_thz, "slots": band.slots, "blocked": np.flatnonzero(~band.usable).tolist()},
        "steps": {name: _listed(plan.iterations[name], 3) for name in plan.iterations if name != "reason"},
        "nodes": {
            "name": network.nodes.name.tolist(),
            "x": _listed(place[:, 0], 4),
            "y": _listed(place[:, 1], 4),
            "located": located,
        },
        "links": {
            name: _listed(getattr(network.links, name), 0) for name in ("source", "target", "parallel", "length_km")
        },
        "traffic": {name: getattr(traffic, name).tolist() for name in ("source", "target", "demand")},
        "modes": kinds.to_dict("records"),
        "lightpaths": {
            "links": [routes.row(p).tolist() for p in range(len(table))],
            "mode": [number[name] for name in table["mode"]],
            "first_slot": table["first_slot"].tolist(),
            **{name: _listed(table[name], decimals) for name, decimals in _ROUNDED.items()},
        },
    }


def render(runs: Sequence[tuple[str, str, Mapping[str, Any], PlanTables]]) -> bytes:
    """Each run comes as its name, its scenario, its swept settings and its plan."""
    overview = []
    for name, scenario, swept, plan in runs:
        summary = plan.summary
        gbps = summary["throughput_gbps"]
        overview.append(
            {
                "name": name,
                "scenario": scenario,
                "swept": list(swept.items()),
                "reason": summary.get("reason"),
                "tbps": None if summary["status"] == "infeasible" else gbps / 1000,
                "gain": gain_percent(summary),
                "gap": below_ceiling_percent(summary),
                "min_q_db": summary["min_q_db"],
                "lightpaths": summary["lightpaths"],
            }
        )
    environment = Environment(loader=FileSystemLoader(_ASSETS), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("report.html").render(
        runs=overview,
        details=[_details(plan) for *_, plan in runs],
        style=(_ASSETS / "report.css").read_text(encoding="utf-8"),
        script="\n".join(
            (_ASSETS / f"{name}.js").read_text(encoding="utf-8") for name in ("charts", "network", "table", "report")
        ),
    )
    return page.encode()


def plan_files(plan: PlanTables) -> dict[str, bytes]:
    """Every file of a plan's folder, its report included."""
    return to_files(plan, render([(Path(plan.summary["settings"]["network"]).name, "", {}, plan)]))
