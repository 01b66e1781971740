"""Check that a plan carries, survives and costs what its summary claims.

These are the service and cost checks. They run after `table_check` has checked the lightpaths themselves, and add what
they find to the `Verdict`. A summary may claim less than the plan achieves, but never more.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.base.money import money
from jesm.model.findings import Year, demand_title
from jesm.model.risks import Risks
from jesm.results.table import numbers, row_name
from jesm.verify import rules
from jesm.verify.service import Service
from jesm.verify.service.bill import itemised
from jesm.verify.service.connections import connections_down, structure_faults
from jesm.verify.service.flows import added_transit_gbps
from jesm.verify.service.groomed import GroomedService
from jesm.verify.verdict import Verdict

Summary = Mapping[str, Any]
_KINDS_OF_COST = {"transceiver": "", "spare_transceiver": "spares", "transit": "transit", "retune": "retunes"}


def check(
    verdict: Verdict, table: pd.DataFrame, cost: Array, service: Service, least_margin_db: Mapping[int, float]
) -> None:
    """Check the connections, protection, routing rules, flows, traffic served and cost.

    `cost` is the price of each row of the table, by the mode table. `least_margin_db` holds the least residual margin
    of the first year and of each year that adds or retunes a lightpath.
    """
    summary, inputs, settings = service.summary, service.inputs, service.settings
    verdict.failures += structure_faults(table, service.connections, inputs.network, settings)
    if settings.protection != "none":
        _survival(verdict, table, service)
    failures, warnings = rules.findings(table, service)
    verdict.failures += failures
    verdict.warnings += warnings
    verdict.remarks += warnings
    _dropped(verdict, service, summary)
    years = [*map(service.in_year, inputs.years[:-1]), service]
    if isinstance(service, GroomedService):
        _flows(verdict, service, years)
    if settings.objective == "cost":
        _demands(verdict, years, summary)
    else:
        _throughput(verdict, service, summary)
    bill = itemised(table, service)
    _cost(verdict, table, cost, bill, service)
    spent = np.array([bill["cost"][bill["year"] == year].sum() for year in inputs.years])
    if len(inputs.years) > 1:
        _yearly_cost(verdict, spent, service)
    for own, own_cost in zip(years, spent.tolist(), strict=True):
        margin_db = least_margin_db[max(year for year in least_margin_db if year <= own.year)]
        asked_gbps, unserved_gbps = float(own.asked_gbps.sum()), float(own.unserved_gbps.sum())
        verdict.by_year.append(
            Year(own.year, asked_gbps, unserved_gbps, own_cost, margin_db if margin_db < np.inf else None)
        )
    _limits(verdict, summary)


def _flows(verdict: Verdict, service: GroomedService, years: Sequence[Any]) -> None:
    """Check the flows, given the service of each year."""
    flows, faults = service.read
    verdict.failures += faults + [overload for own in years for overload in own.overloads()]
    added_gbps = np.array(added_transit_gbps(flows, service.inputs.years))
    if not added_gbps.sum() <= service.summary["transit_gbps"] * (1 + 1e-9) + 1e-5:
        verdict.failures.append(f"transit_gbps is understated: by the flows it is {added_gbps.sum():,.10g}.")


def _limits(verdict: Verdict, summary: Summary) -> None:
    """Warn if the plan beats a proven bound in its summary, which only an edit can make it do."""
    for name in ("bound_gbps", "ceiling_gbps"):
        if summary.get(name) is not None and verdict.throughput_gbps > summary[name] * (1 + 1e-6) + 1e-5:
            verdict.warnings.append(f"The throughput is above the summary's {name}, which is out of date.")
    if verdict.cost < (summary.get("cost_floor") or 0.0) * (1 - 1e-6):
        verdict.warnings.append("The cost is below the summary's cost_floor, which is out of date.")
    if verdict.discounted_cost < (summary.get("discounted_floor") or 0.0) * (1 - 1e-6):
        verdict.warnings.append("The discounted cost is below the summary's discounted_floor, which is out of date.")


def _dropped(verdict: Verdict, service: Service, summary: Summary) -> None:
    """Check that the settings allow the dropped pairs. A partial plan may also drop demands for their rules."""
    settings = service.settings
    for_rules = summary["status"] == "partial" and (service.inputs.traffic.rules[service.dropped] != "").all()
    if summary["dropped_pairs"] and (settings.objective == "cost" or not (settings.unreachable == "drop" or for_rules)):
        verdict.failures.append(
            "The summary lists dropped pairs, but unreachable is not 'drop' with objective 'throughput'."
        )
    elif dropped := len(summary["dropped_pairs"]):
        verdict.warnings.append(f"{dropped} pairs were dropped as unreachable, and are not served.")


def _survival(verdict: Verdict, table: pd.DataFrame, service: Service) -> None:
    """Check that no single failure takes down a new connection of a protected demand."""
    protected = [each for each in service.bearers if not each.lit and service.protected[list(each.demands)].any()]
    network = service.inputs.network
    risks, fatal = Risks.of(network, service.settings.protection == "node"), dict[int, list[int]]()
    for risk, down in connections_down(network, risks, service.routes, protected).items():
        for number in down:
            fatal.setdefault(number, []).append(risk)
    for number, own in sorted(fatal.items()):
        working, backup = protected[number].paths
        cause = f"its backup shares {listing(map(risks.label, own))}" if backup else "it has no backup"
        verdict.failures.append(f"{row_name(table, (working or backup)[0])}: it must be protected, and {cause}.")


def _throughput(verdict: Verdict, service: Service, summary: Summary) -> None:
    """Check the throughput that a plan made for the most throughput claims."""
    (carried, limiting), claimed = service.most_throughput(), summary["throughput_gbps"]
    verdict.throughput_gbps = carried
    if not claimed <= carried * (1 + 1e-9) + 1e-6:
        verdict.failures.append(
            f"The throughput is overstated: the summary says {claimed:,.10g} Gb/s, but "
            f"{demand_title(service.keys[limiting])} limits it to {carried:,.10g}. A connection has the rate of its "
            "slowest lightpath. Give that pair more capacity, or lower throughput_gbps in summary.json."
        )


def _unserved_gbps(verdict: Verdict, service: Service, summary: Summary) -> float:
    """Check that the summary admits each shortfall in the service's year, and return their total."""
    short, when = service.unserved_gbps, f" in year {service.year}" if len(service.inputs.years) > 1 else ""
    for row in np.flatnonzero(short).tolist():
        if summary["status"] == "ok" or not short[row] <= service.admitted_gbps[row] * (1 + 1e-9) + 1e-6:
            verdict.failures.append(
                f"The demand {demand_title(service.keys[row])} is unmet{when}: it asks for "
                f"{service.demand_gbps[row]:,.10g} Gb/s and has {service.carried_gbps[row]:,.10g}, and the summary "
                "does not admit that shortfall. A connection has the rate of its slowest lightpath."
            )
    if when and not short.sum() <= _stated(summary, service.year, "unserved_gbps") * (1 + 1e-9) + 1e-5:
        verdict.failures.append(f"unserved_gbps is understated{when}: it is {short.sum():,.10g}.")
    return float(short.sum())


def _stated(summary: Summary, year: int, key: str) -> float:
    """Return a figure that the summary states for this year, or 0 if it states none."""
    return min((each[key] for each in summary["by_year"] if each["year"] == year), default=0.0)


def _demands(verdict: Verdict, years: list[Service], summary: Summary) -> None:
    """Check the traffic that a plan made for the least cost claims to serve."""
    verdict.unserved_gbps = max(_unserved_gbps(verdict, own, summary) for own in years)
    verdict.throughput_gbps = float(years[-1].carried_gbps.sum())
    stated = summary.get("unserved_gbps") or 0.0
    if not verdict.unserved_gbps <= stated * (1 + 1e-9) + 1e-5:
        verdict.failures.append(
            f"unserved_gbps is understated: the summary says {stated:,.10g}, and it is {verdict.unserved_gbps:,.10g}."
        )
    if not summary["throughput_gbps"] <= verdict.throughput_gbps * (1 + 1e-9) + 1e-5:
        verdict.failures.append(f"The throughput is overstated: the plan serves {verdict.throughput_gbps:,.10g} Gb/s.")


def _cost(verdict: Verdict, table: pd.DataFrame, cost: Array, bill: pd.DataFrame, service: Service) -> None:
    """Check the stated costs and the budget."""
    summary, settings = service.summary, service.settings
    kinds = (_KINDS_OF_COST.get(item, "other equipment") for item in bill["item"][bill["cost"] > 0])
    parts = " and the ".join(dict.fromkeys(["the modes", *filter(None, kinds)]))
    verdict.cost = total = float(bill["cost"].sum())
    stated, understated = summary.get("cost"), []
    if stated is not None and not total <= stated * (1 + 1e-9):
        understated.append(
            f"The cost is understated: the summary says {money(stated)}, and {parts} cost {money(total)}."
        )
    elif stated is None and settings.counts_cost:
        understated.append("The summary states no cost.")
    for row in np.flatnonzero(~(cost <= numbers(table, "cost") * (1 + 1e-9))).tolist():
        understated.append(f"{row_name(table, row)}: its cost is understated; its mode costs {money(cost[row])}.")
    # Where cost is not planned for, an edit of the lightpaths need not keep it up to date.
    edited = len(table) != summary.get("lightpaths") or (cost != numbers(table, "cost")).any()
    edited |= table.duplicated(["connection", "role", "segment"]).any()
    (verdict.warnings if edited and not settings.counts_cost else verdict.failures).extend(understated)
    if settings.budget is not None and total > settings.budget * (1 + 1e-9):
        verdict.failures.append(f"The plan costs {money(total)}, which is over its budget of {money(settings.budget)}.")


def _yearly_cost(verdict: Verdict, spent: Array, service: Service) -> None:
    """Check the discounted cost and the cost of each year against what is really `spent` in each."""
    summary, inputs, settings = service.summary, service.inputs, service.settings
    verdict.discounted_cost = total = float(spent @ inputs.discounts(settings.discount_rate))
    if not total <= (summary["discounted_cost"] or 0.0) * (1 + 1e-9):
        verdict.failures.append(f"discounted_cost is understated: by the lightpaths' years it is {money(total)}.")
    for year, own in zip(inputs.years, spent, strict=True):
        if not own <= _stated(summary, year, "cost") * (1 + 1e-9):
            verdict.failures.append(f"The cost of year {year} is understated: it is {money(own)}.")
