"""Collects what the report shows of the traffic in one year: services, shortfalls, flows and failures."""

from collections import Counter
from typing import Any

import pandas as pd

from jesm.model.rules import rules_of
from jesm.report.columns import columns, listed
from jesm.report.failures import Restorations, failures
from jesm.report.grooming import first_rows, grooming, hop_loads
from jesm.verify.service import Service, orders
from jesm.verify.service.groomed import GroomedService

LISTED = 1000  # the most shortfalls and dropped pairs that are listed; demands.csv has them all
_DOTS_ACROSS = 150  # pairs that lie closer than this part of the chart share a dot


def shortfall_figures(shortfalls: list[dict[str, Any]]) -> dict[str, Any]:
    """Count the shortfalls, add them up by cause, and keep the largest."""
    gbps_by_cause: Counter[str] = Counter()
    for each in shortfalls:
        gbps_by_cause[each.get("cause", "other")] += each["unserved_gbps"]
    return {
        "shortfalls": sorted(shortfalls, key=lambda each: -each["unserved_gbps"])[:LISTED],
        "shortfall_count": len(shortfalls),
        "unserved_by_cause": gbps_by_cause.most_common(),
    }


def _services(service: Service, demands: pd.DataFrame) -> dict[str, Any]:
    """Describe the named demands. `lightpaths` has one row of the table for each connection that may carry one."""
    lightpaths: list[list[int]] = [[] for _ in service.keys]
    for row, hops in service.flow_paths():
        lightpaths[row] += first_rows(hops) if service.keys[row][2] else []
    rules = [rules_of(own).in_words() for own in service.inputs.traffic.rules]
    named = demands.assign(lightpaths=lightpaths, rules=rules, demand=demands.index)[demands["name"] != ""]
    texts = columns(named[["demand", "name", "source", "target", "rules", "lightpaths"]])
    return texts | {name: listed(named[name], 3) for name in ("asked_gbps", "carried_gbps", "latency_ms")}


def _dots(demands: pd.DataFrame) -> dict[str, Any]:
    """Return the dots of the chart of demand against capacity. Pairs that are alike share a dot, with their count."""
    demands = demands[demands["asked_gbps"] > 0]
    figures = demands[["asked_gbps", "capacity_gbps"]].astype(float)
    cells = (figures / figures.max() * _DOTS_ACROSS).fillna(0).round()
    alike = demands.assign(short=demands["unserved_gbps"] > 0).groupby(
        [cells["asked_gbps"].to_numpy(), cells["capacity_gbps"].to_numpy(), "short"]
    )
    dots = alike[["source", "target", "asked_gbps", "capacity_gbps"]].first().assign(count=alike.size())
    return columns(dots.reset_index("short").round(1))


def traffic_in_year(service: Service, table: pd.DataFrame, restorations: Restorations) -> dict[str, Any]:
    demands, year = orders.demands_in(service), service.year
    shortfalls = [each for each in service.summary["shortfalls"] if each.get("year", year) == year]
    groomed = service if isinstance(service, GroomedService) else None
    return shortfall_figures(shortfalls) | {
        "year": year,
        "services": _services(service, demands),
        "dots": _dots(hop_loads(groomed) if groomed else demands),
        "grooming": groomed and grooming(groomed, table["center_thz"].tolist()),
        "carried_gbps": float(demands["carried_gbps"].sum()),
        "failures": failures(service, restorations),
    }
