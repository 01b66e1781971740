"""The verifier's second half: does a plan of sound lightpaths carry, survive and cost what its summary says?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, Ragged
from jesm.base.errors import listing
from jesm.network.inputs import Inputs
from jesm.network.risks import Risks, regenerator_sites
from jesm.plans.connections import casualties, structure_faults
from jesm.plans.service import Service
from jesm.plans.table import numbers, row_name
from jesm.plans.verdict import Verdict
from jesm.settings import Settings

Summary = Mapping[str, Any]


def check(
    verdict: Verdict,
    table: pd.DataFrame,
    routes: Ragged,
    cost: Array,
    summary: Summary,
    inputs: Inputs,
    settings: Settings,
) -> None:
    """`cost` is each row's, by the mode table."""
    service, nodes = Service.of(table, summary["dropped_pairs"], inputs, settings), inputs.network.nodes
    sites = set(nodes.name[regenerator_sites(nodes, settings)])
    verdict.failures += structure_faults(table, service.connections, sites)
    if settings.protection != "none":
        _survival(verdict, table, routes, service, inputs, settings)
    if summary["dropped_pairs"] and (settings.unreachable != "drop" or settings.objective == "cost"):
        verdict.failures.append(
            "The summary lists dropped pairs, but unreachable is not 'drop' with objective 'throughput'."
        )
    elif summary["dropped_pairs"]:
        verdict.warnings.append(
            f"{len(summary['dropped_pairs'])} pairs were dropped as unreachable, and are not served."
        )
    (_demands if settings.objective == "cost" else _throughput)(verdict, service, summary)
    _cost(verdict, table, cost, summary, settings)
    _limits(verdict, summary)


def _limits(verdict: Verdict, summary: Summary) -> None:
    """Only an edit can take a plan past these."""
    for name in ("bound_gbps", "ceiling_gbps"):
        if summary.get(name) is not None and verdict.throughput_gbps > summary[name] * (1 + 1e-6) + 1e-5:
            verdict.warnings.append(f"The throughput is above the summary's {name}, which is out of date.")
    if verdict.cost < (summary.get("cost_floor") or 0.0) * (1 - 1e-6):
        verdict.warnings.append("The cost is below the summary's cost_floor, which is out of date.")


def _survival(
    verdict: Verdict, table: pd.DataFrame, routes: Ragged, service: Service, inputs: Inputs, settings: Settings
) -> None:
    protected = {pair for pair, wanted in zip(service.pairs, service.protected, strict=True) if wanted}
    risks, fatal = Risks.of(inputs.network, settings.protection == "node"), dict[int, list[int]]()
    for risk, down in casualties(inputs.network, risks, routes, service.connections).items():
        for number in down:
            fatal.setdefault(number, []).append(risk)
    for number, own in sorted(fatal.items()):
        connection = service.connections[number]
        if connection.ends in protected and not connection.lit:
            cause = f"its backup shares {listing(map(risks.label, own))}" if connection.paths[1] else "it has no backup"
            verdict.failures.append(f"{row_name(table, connection.rows[0])}: it must be protected, and {cause}.")


def _throughput(verdict: Verdict, service: Service, summary: Summary) -> None:
    allows, claimed = service.allows_gbps(), summary["throughput_gbps"]
    source, target = service.pairs[allows.argmin()]
    verdict.throughput_gbps = carried = float(allows.min()) if np.isfinite(allows.min()) else 0.0
    if not claimed <= carried * (1 + 1e-9) + 1e-6:
        verdict.failures.append(
            f"The throughput is overstated: the summary says {claimed:,.10g} Gb/s, but {source} → {target} limits "
            f"it to {carried:,.10g}. A connection has the rate of its slowest lightpath. Give that pair more capacity, "
            "or lower throughput_gbps in summary.json."
        )


def _demands(verdict: Verdict, service: Service, summary: Summary) -> None:
    short = service.unserved_gbps
    verdict.unserved_gbps = float(short.sum())
    verdict.throughput_gbps = float(np.minimum(service.demand_gbps, service.capacity_gbps).sum())
    admitted = {(each["source"], each["target"]): each["unserved_gbps"] for each in summary.get("shortfalls") or ()}
    for row in np.flatnonzero(short).tolist():
        source, target = service.pairs[row]
        if summary["status"] == "ok" or not short[row] <= admitted.get((source, target), 0.0) * (1 + 1e-9) + 1e-6:
            verdict.failures.append(
                f"The demand {source} → {target} is unmet: it asks for {service.demand_gbps[row]:,.10g} Gb/s and has "
                f"{service.capacity_gbps[row]:,.10g}, and the summary does not admit that shortfall. A connection has "
                "the rate of its slowest lightpath."
            )
    stated = summary.get("unserved_gbps") or 0.0
    if not verdict.unserved_gbps <= stated * (1 + 1e-9) + 1e-5:
        verdict.failures.append(
            f"unserved_gbps is understated: the summary says {stated:,.10g}, and it is {verdict.unserved_gbps:,.10g}."
        )
    if not summary["throughput_gbps"] <= verdict.throughput_gbps * (1 + 1e-9) + 1e-5:
        verdict.failures.append(f"The throughput is overstated: the plan serves {verdict.throughput_gbps:,.10g} Gb/s.")


def _cost(verdict: Verdict, table: pd.DataFrame, cost: Array, summary: Summary, settings: Settings) -> None:
    verdict.cost = total = float(cost.sum())
    stated, understated = summary.get("cost"), []
    if stated is not None and not total <= stated * (1 + 1e-9):
        understated.append(
            f"The cost is understated: the summary says {stated:,.10g}, and the modes cost {total:,.10g}."
        )
    elif stated is None and settings.counts_cost:
        understated.append("The summary states no cost.")
    for row in np.flatnonzero(~(cost <= numbers(table, "cost") * (1 + 1e-9))).tolist():
        understated.append(f"{row_name(table, row)}: its cost is understated; its mode costs {cost[row]:,.10g}.")
    # Where cost is not planned for, an edit of the lightpaths need not keep it up to date.
    edited = len(table) != summary.get("lightpaths") or (cost != numbers(table, "cost")).any()
    edited |= table.duplicated(["connection", "role", "segment"]).any()
    (verdict.warnings if edited and not settings.counts_cost else verdict.failures).extend(understated)
    if settings.budget is not None and total > settings.budget * (1 + 1e-9):
        verdict.failures.append(f"The plan costs {total:,.10g}, which is over its budget of {settings.budget:,.10g}.")
