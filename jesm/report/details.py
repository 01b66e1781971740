"""Collect one run's data for the script of report.html."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from jesm.base.arrays import Ragged
from jesm.model.band import Band
from jesm.model.inputs import Inputs, Lit
from jesm.model.risks import Risks, failures_of
from jesm.model.topology import Network
from jesm.report import edited, figures
from jesm.report.answer import answer, attention
from jesm.report.calibration import errors_in_words, links_in_words, worse_links
from jesm.report.columns import columns, listed
from jesm.report.failures import Restorations, path_latencies_ms
from jesm.report.places import places
from jesm.report.traffic import LISTED, shortfall_figures, traffic_in_year
from jesm.results.live_tables import calibration_table, readings_table
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import numbers, trace_routes, with_restorations
from jesm.settings import stored_settings
from jesm.verify.service import Service, orders
from jesm.verify.service.bill import itemised
from jesm.verify.service.connections import Connection
from jesm.verify.service.groomed import service_for

_LISTED_BY_FAILURE = 100
_DECIMALS = {"first_slot": 0, "center_thz": 5, "length_km": 0, "launch_dbm": 2, "snr_db": 2, "q_db": 3}
_DECIMALS |= {"q_full_db": 3, "model_margin_db": 2, "year": 0, "retune_year": 0} | dict.fromkeys(
    edited.NOISE_COLUMNS, 1
)
_STEP_COLUMNS = ["margin_db", "throughput_gbps", "cost", "min_q_db", "passed"]


def _summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Return the summary with its long lists counted and cut short. Only the worst year's shortfalls are kept."""
    return summary | {
        **shortfall_figures(figures.worst_shortfalls(summary)),
        "unrestored": _largest_of_each_failure(summary["unrestored"]),
        "dropped_pairs": summary["dropped_pairs"][:LISTED],
        "dropped_count": len(summary["dropped_pairs"]),
    }


def _largest_of_each_failure(unrestored: list[dict[str, Any]]) -> list[dict[str, Any]]:
    seen, found = Counter[str](), []
    for each in sorted(unrestored, key=lambda each: -each["unserved_gbps"]):
        seen[each["failure"]] += 1
        found += [each] * (seen[each["failure"]] <= _LISTED_BY_FAILURE)
    return found


def _restoration(table: pd.DataFrame, inputs: Inputs) -> dict[str, Any]:
    found = _lightpaths(table, trace_routes(table, inputs.network)[0])
    found["lightpaths"] |= {name: listed(table[name], 0) for name in ("connection", "segment")}
    found["lightpaths"]["failure"] = table["failure"].tolist()
    return found


def _restored_connections(plan: PlanTables, service: Service, table: pd.DataFrame) -> Restorations:
    """Group the rows of a table of restorations into connections."""
    table = with_restorations(table[:0], table)
    inputs = replace(service.inputs, lit=Lit.none())
    own, found = service_for(table, plan.summary, inputs, service.settings, None), defaultdict(list)
    failure = table["failure"].tolist()
    for bearer in own.bearers:
        for row in bearer.paths[0][:1]:
            found[failure[row]].append((bearer, path_latencies_ms(own, bearer)[0]))
    return found


def _band(band: Band) -> dict[str, Any]:
    return {
        "start_thz": band.start_thz,
        "slots": band.slots,
        "parts": [
            {"name": name, "first": low, "end": high, "usable": int(band.usable[low:high].sum())}
            for name, (low, high) in zip(band.names, band.edges.tolist(), strict=True)
        ],
        "blocked": [slot for low, high in band.edges.tolist() for slot in range(low, high) if not band.usable[slot]],
    }


def _network(network: Network, band: Band) -> dict[str, Any]:
    (place, located), links = places(network), network.links
    return {
        "nodes": {
            "name": network.nodes.name.tolist(),
            "x": listed(place[:, 0], 4),
            "y": listed(place[:, 1], 4),
            "located": located,
        },
        "links": {
            **{name: getattr(links, name).tolist() for name in ("source", "target", "parallel", "is_new")},
            "length_km": listed(links.length_km, 0),
            "closed_bands": [
                [name for name in band.names if name.casefold() not in own.casefold().split("|")] if own else []
                for own in links.bands
            ],
        },
    }


def _cuts(network: Network) -> list[tuple[str, list[int], str]]:
    """List each failure with its links and its title, which adds the user's name for a cable."""
    found = []
    for failure, kind in zip(failures_of(network), Risks.of(network, with_nodes=False).kind, strict=True):
        cable = network.cable_name(failure.links[0]) if kind == "cable" else ""
        found.append((failure.name, failure.links.tolist(), f"{failure.name} ({cable})" if cable else failure.name))
    return found


def _lightpaths(table: pd.DataFrame, routes: Ragged) -> dict[str, Any]:
    rates = (listed(table[name], 3) for name in ("baud_gbd", "slots", "bitrate_gbps"))
    kinds = list(zip(table["mode"], *rates, strict=True))
    modes = sorted(dict.fromkeys(kinds), key=lambda kind: (kind[1] or 0, kind[3] or 0))
    number = {kind: index for index, kind in enumerate(modes)}
    return {
        "modes": [dict(zip(("mode", "baud_gbd", "slots", "bitrate_gbps"), kind, strict=True)) for kind in modes],
        "lightpaths": {
            "links": [routes.row(row).tolist() for row in range(len(table))],
            "mode": [number[kind] for kind in kinds],
            **{name: table[name].tolist() for name in ("source", "target", "band", "lit", "name", "previous_mode")},
            **{name: listed(table[name], decimals) for name, decimals in _DECIMALS.items()},
        },
    }


def _connections(table: pd.DataFrame, connections: list[Connection]) -> dict[str, Any]:
    """Describe the connections. `working` and `backup` hold each one's rows of the table, in order of travel."""
    return {
        "number": listed(numbers(table, "connection")[[each.rows[0] for each in connections]], 0),
        "ends": [each.ends for each in connections],
        "working": [each.paths[0] for each in connections],
        "backup": [each.paths[1] for each in connections],
    }


def _calibration(inputs: Inputs, band: Band) -> dict[str, Any] | None:
    """Describe the readings and what they say of the links, if there are any."""
    if not inputs.calibration or (readings := readings_table(inputs, inputs.calibration)).empty:
        return None
    links = calibration_table(inputs, inputs.calibration, band)
    return {
        "readings": columns(readings),
        "links": columns(links.assign(worse=links.index.isin(worse_links(links).index))),
        "errors": errors_in_words(readings),
        "verdict": links_in_words(links),
    }


def _bill(table: pd.DataFrame, service: Service) -> dict[str, Any] | None:
    """Add the bill up by year and item, if it has more than the transceivers' prices."""
    if not (service.inputs.prices or service.summary["builds"] or service.settings.energy_price_per_kwh):
        return None
    bill = itemised(table, service).groupby(["item", "year"], as_index=False)[["cost", "watts"]].sum()
    return columns(bill) if len(bill) else None


def details(plan: PlanTables) -> dict[str, Any]:
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"])
    band, steps = Band.of(settings), plan.iterations.reindex(columns=_STEP_COLUMNS)
    table = edited.drawable(plan.lightpaths, inputs, band)
    routes, broken = trace_routes(table, inputs.network)
    found = {
        "summary": _summary(plan.summary),
        "answer": answer(plan.summary),
        "attention": attention(plan.summary),
        "faults": edited.faults(plan.lightpaths, table, broken),
        "band": _band(band),
        "steps": {name: listed(numbers(steps, name), 3) for name in _STEP_COLUMNS},
        **_network(inputs.network, band),
        **_lightpaths(table, routes),
        "calibration": _calibration(inputs, band),
        "mode_gbps": dict(zip(inputs.modes.name, inputs.modes.bitrate_gbps.tolist(), strict=True)),
    }
    if plan.summary["status"] == "infeasible":
        return found
    service = service_for(table, plan.summary, inputs, settings, plan.flows)
    restoration = None
    restored: Restorations = {}
    if plan.restorations is not None:
        failure = list(map(str, plan.restorations.reindex(columns=["failure"])["failure"]))
        own = edited.drawable(plan.restorations, inputs, band).assign(failure=failure)
        restoration, restored = _restoration(own, inputs), _restored_connections(plan, service, own)
    return found | {
        "demand_keys": service.keys,
        "connections": _connections(table, service.connections),
        "traffic_by_year": [traffic_in_year(service.in_year(year), table, restored) for year in inputs.years],
        "cuts": _cuts(inputs.network),
        "restoration": restoration,
        "transceivers": columns(orders.transceivers(table, service, inputs)),
        "bill": _bill(table, service),
    }
