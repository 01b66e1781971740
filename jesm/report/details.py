"""Collect one run's data for the script of report.html. Tables are stored by column, which compresses well."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Ragged
from jesm.model.band import Band
from jesm.model.inputs import Inputs
from jesm.model.risks import failures_of
from jesm.model.rules import rules_of
from jesm.model.topology import Network
from jesm.report import edited, figures
from jesm.report.calibration import errors_in_words, links_in_words, worse_links
from jesm.report.failures import failures
from jesm.report.grooming import first_rows, grooming
from jesm.report.places import places
from jesm.results.live_tables import calibration_table, readings_table
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import numbers, trace_routes
from jesm.settings import stored_settings
from jesm.verify.service import Service, orders
from jesm.verify.service.bill import itemised
from jesm.verify.service.connections import Connection
from jesm.verify.service.groomed import GroomedService, service_for

_LISTED = 1000  # the most shortfalls and dropped pairs that are listed; demands.csv has them all
_LISTED_BY_FAILURE = 100
_DOTS_ACROSS = 150  # pairs that lie closer than this part of the chart share a dot
_DECIMALS = {"first_slot": 0, "center_thz": 5, "length_km": 0, "launch_dbm": 2, "snr_db": 2, "q_db": 3}
_DECIMALS |= {"q_full_db": 3, "model_margin_db": 2, "year": 0, "retune_year": 0} | dict.fromkeys(
    edited.NOISE_COLUMNS, 1
)
_STEP_COLUMNS = ["margin_db", "throughput_gbps", "cost", "min_q_db", "passed"]


def _listed(values: Any, decimals: int) -> list[float | None]:
    """Round the values for JSON, with None for each that is not finite."""
    values = np.round(np.asarray(values, dtype=float), decimals)
    return [value if finite else None for value, finite in zip(values.tolist(), np.isfinite(values), strict=True)]


def _summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Return the summary with its long lists counted and cut short. Only the worst year's shortfalls are kept."""
    shortfalls = sorted(figures.worst_shortfalls(summary), key=lambda each: -each["unserved_gbps"])
    gbps_by_cause: Counter[str] = Counter()
    for each in shortfalls:
        gbps_by_cause[each.get("cause", "other")] += each["unserved_gbps"]
    return summary | {
        "shortfalls": shortfalls[:_LISTED],
        "shortfall_count": len(shortfalls),
        "unserved_by_cause": gbps_by_cause.most_common(),
        "unrestored": _largest_of_each_failure(summary["unrestored"]),
        "dropped_pairs": summary["dropped_pairs"][:_LISTED],
        "dropped_count": len(summary["dropped_pairs"]),
    }


def _largest_of_each_failure(unrestored: list[dict[str, Any]]) -> list[dict[str, Any]]:
    seen, found = Counter[str](), []
    for each in sorted(unrestored, key=lambda each: -each["unserved_gbps"]):
        seen[each["failure"]] += 1
        found += [each] * (seen[each["failure"]] <= _LISTED_BY_FAILURE)
    return found


def _restoration(restorations: pd.DataFrame, inputs: Inputs, band: Band) -> dict[str, Any]:
    table = edited.drawable(restorations, inputs, band)
    found = _lightpaths(table, trace_routes(table, inputs.network)[0])
    found["lightpaths"] |= {name: _listed(table[name], 0) for name in ("connection", "segment")}
    found["lightpaths"]["failure"] = list(map(str, restorations.reindex(columns=["failure"])["failure"]))
    return found | {"links": {each.name: each.links.tolist() for each in failures_of(inputs.network)}}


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
            "x": _listed(place[:, 0], 4),
            "y": _listed(place[:, 1], 4),
            "located": located,
        },
        "links": {
            **{name: getattr(links, name).tolist() for name in ("source", "target", "parallel", "is_new")},
            "length_km": _listed(links.length_km, 0),
            "closed_bands": [
                [name for name in band.names if name.casefold() not in own.casefold().split("|")] if own else []
                for own in links.bands
            ],
        },
    }


def _lightpaths(table: pd.DataFrame, routes: Ragged) -> dict[str, Any]:
    rates = (_listed(table[name], 3) for name in ("baud_gbd", "slots", "bitrate_gbps"))
    kinds = list(zip(table["mode"], *rates, strict=True))
    modes = sorted(dict.fromkeys(kinds), key=lambda kind: (kind[1] or 0, kind[3] or 0))
    number = {kind: index for index, kind in enumerate(modes)}
    return {
        "modes": [dict(zip(("mode", "baud_gbd", "slots", "bitrate_gbps"), kind, strict=True)) for kind in modes],
        "lightpaths": {
            "links": [routes.row(row).tolist() for row in range(len(table))],
            "mode": [number[kind] for kind in kinds],
            **{name: table[name].tolist() for name in ("source", "target", "band", "lit", "name", "previous_mode")},
            **{name: _listed(table[name], decimals) for name, decimals in _DECIMALS.items()},
        },
    }


def _connections(table: pd.DataFrame, connections: list[Connection]) -> dict[str, Any]:
    """Describe the connections. `working` and `backup` hold each one's rows of the table, in order of travel."""
    return {
        "number": _listed(numbers(table, "connection")[[each.rows[0] for each in connections]], 0),
        "ends": [each.ends for each in connections],
        "rate_gbps": [each.rate_gbps for each in connections],
        "working": [each.paths[0] for each in connections],
        "backup": [each.paths[1] for each in connections],
    }


def _services(service: Service, demands: pd.DataFrame) -> dict[str, Any]:
    """Describe the named demands. `lightpaths` has one row of the table for each connection that may carry one."""
    lightpaths: list[list[int]] = [[] for _ in service.keys]
    for row, hops in service.flow_paths():
        lightpaths[row] += first_rows(hops) if service.keys[row][2] else []
    rules = [rules_of(own).in_words() for own in service.inputs.traffic.rules]
    named = demands.assign(lightpaths=lightpaths, rules=rules)[demands["name"] != ""]
    texts = _columns(named[["name", "source", "target", "rules", "lightpaths"]])
    return texts | {name: _listed(named[name], 3) for name in ("asked_gbps", "carried_gbps", "latency_ms")}


def _demand_dots(demands: pd.DataFrame) -> dict[str, Any]:
    """Return the dots of the chart of demand against capacity. Pairs that are alike share a dot, with their count."""
    demands = demands[demands["asked_gbps"] > 0]
    figures = demands[["asked_gbps", "capacity_gbps"]]
    cells = (figures / figures.max() * _DOTS_ACROSS).fillna(0).round()
    alike = demands.assign(short=demands["unserved_gbps"] > 0).groupby(
        [cells["asked_gbps"].to_numpy(), cells["capacity_gbps"].to_numpy(), "short"]
    )
    dots = alike[["source", "target", "asked_gbps", "capacity_gbps"]].first().assign(count=alike.size())
    return _columns(dots.reset_index("short").round(1))


def _calibration(inputs: Inputs, band: Band) -> dict[str, Any] | None:
    """Describe the readings and what they say of the links, if there are any."""
    if not inputs.calibration or (readings := readings_table(inputs, inputs.calibration)).empty:
        return None
    links = calibration_table(inputs, inputs.calibration, band)
    return {
        "readings": _columns(readings),
        "links": _columns(links.assign(worse=links.index.isin(worse_links(links).index))),
        "errors": errors_in_words(readings),
        "verdict": links_in_words(links),
    }


def _bill(table: pd.DataFrame, service: Service) -> dict[str, Any] | None:
    """Add the bill up by year and item, if it has more than the transceivers' prices."""
    if not (service.inputs.prices or service.summary["builds"] or service.settings.energy_price_per_kwh):
        return None
    bill = itemised(table, service).groupby(["item", "year"], as_index=False)[["cost", "watts"]].sum()
    return _columns(bill) if len(bill) else None


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {str(name): table[name].tolist() for name in table}


def details(plan: PlanTables) -> dict[str, Any]:
    inputs, settings = inputs_of(plan), stored_settings(plan.summary["settings"])
    band, steps = Band.of(settings), plan.iterations.reindex(columns=_STEP_COLUMNS)
    table = edited.drawable(plan.lightpaths, inputs, band)
    routes, broken = trace_routes(table, inputs.network)
    found = {
        "summary": _summary(plan.summary),
        "faults": edited.faults(plan.lightpaths, table, broken),
        "band": _band(band),
        "steps": {name: _listed(numbers(steps, name), 3) for name in _STEP_COLUMNS},
        **_network(inputs.network, band),
        **_lightpaths(table, routes),
        "calibration": _calibration(inputs, band),
        "mode_gbps": dict(zip(inputs.modes.name, inputs.modes.bitrate_gbps.tolist(), strict=True)),
    }
    if plan.summary["status"] == "infeasible":
        return found
    service = service_for(table, plan.summary, inputs, settings, plan.flows)
    demands = orders.demands(service)
    return found | {
        "connections": _connections(table, service.connections),
        "services": _services(service, demands),
        "demands": _demand_dots(demands),
        "grooming": grooming(service) if isinstance(service, GroomedService) else None,
        "restoration": None if plan.restorations is None else _restoration(plan.restorations, inputs, band),
        "carried_gbps": float(demands["carried_gbps"].sum()),
        "transceivers": _columns(orders.transceivers(table, service, inputs)),
        "failures": _columns(failures(service)),
        "bill": _bill(table, service),
    }
