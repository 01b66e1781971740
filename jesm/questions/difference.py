"""`jesm.diff` compares two plans: their costs, their orders, their lightpaths and their services.

Rows are matched by name and route, so neither their order nor a plan's format makes a difference.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jesm.model.band import Band
from jesm.model.rules import rules_of
from jesm.questions.given import GivenPlan, any_plan, demand_identities, own_name
from jesm.results.plan import PlanTables
from jesm.results.table import completed, fibres_of, items, numbers
from jesm.verify.service import Service, orders
from jesm.verify.service.bill import itemised
from jesm.verify.service.groomed import GroomedService
from jesm.verify.service.tables import service_of

Record = dict[str, Any]
_SIDES = ("before", "after")
_ORDER_KEYS = ("year", "site", "item", "description", "band")
_LIGHTPATH_KEYS = ("failure", "source", "target", "name")
_LIGHTPATH_FIGURES = ("path", "fibres", "role", "mode", "center_thz", "launch_dbm", "year", "retune_year", "demands")
# Two lightpaths are taken to be the same if they agree in all of one of these. The earlier ones are tried first.
_LIKENESSES = (
    ("name", *_LIGHTPATH_FIGURES),
    ("path", "fibres", "center_thz"),
    ("name", "path", "role", "mode", "demands"),
    ("name", "path", "role"),
    ("name", "role", "demands"),
)
_SERVICE_KEYS = ("source", "target", "name")
_SERVICE_FIGURES = ("asked_gbps", "carried_gbps", "latency_ms", "protected", "rules", "routes", "flows")


@dataclass(frozen=True)
class Diff:
    """These tables have a row for each thing that differs. A `Diff` is true if there is any."""

    totals: pd.DataFrame
    orders: pd.DataFrame
    lightpaths: pd.DataFrame
    services: pd.DataFrame

    def __bool__(self) -> bool:
        return any(len(table) for table in vars(self).values())


class _Side:
    """This holds one of the two plans, in the terms that are compared."""

    def __init__(self, plan: PlanTables) -> None:
        self.plan, (self.table, self.service) = plan, service_of(plan)
        self.inputs, self.bill = self.service.inputs, itemised(self.table, self.service)
        self.years = [self.service.in_year(year) for year in self.inputs.years]

    def totals(self, by_year: bool) -> dict[str, float]:
        spent = self.bill.groupby("year")["cost"].sum().reindex(self.inputs.years, fill_value=0.0)
        found = {
            "cost": spent.sum(),
            "carried Gb/s": self.service.carried_gbps.sum(),
            "unserved Gb/s": max(own.unserved_gbps.sum() for own in self.years),
            "unrestored Gb/s": self.plan.summary["unrestored_gbps"],
            "lightpaths": len(self.table),
            "least residual margin, dB": round(self.plan.summary["min_q_db"] or 0.0, 2),
        }
        if by_year:
            found["discounted cost"] = spent.to_numpy() @ self.inputs.discounts(self.service.settings.discount_rate)
            found |= {f"cost in year {year}": cost for year, cost in spent.items()}
        return found

    def orders(self) -> Counter[tuple[Any, ...]]:
        """Count the transceivers of the order list, and all else that the bill buys."""
        found = Counter[tuple[Any, ...]]()
        for row in orders.transceivers(self.table, self.service, self.inputs).to_dict("records"):
            for item, use in (("transceiver", 0), ("transceiver", 1), ("spare_transceiver", 3)):
                found[row["year"], row["node"], item, row["mode"], row["band"]] += row[orders.USES[use]]
        for row in self.bill.to_dict("records"):
            if not row["item"].endswith(("transceiver", "per year", "energy")):
                found[tuple(row[key] for key in _ORDER_KEYS)] += row["quantity"]
        return found

    def lightpaths(self) -> list[Record]:
        found = _lightpaths_of(self.table.assign(failure=""))
        if self.plan.restorations is not None:
            found += _lightpaths_of(completed(self.plan.restorations, self.inputs, Band.of(self.service.settings)))
        return sorted(found, key=str)

    def services(self) -> dict[int, dict[tuple[str, str, str], Record]]:
        """Describe each demand in each year."""
        keys, found = demand_identities(self.inputs), {}
        words = [rules_of(text).in_words() or "none" for text in self.inputs.traffic.rules]
        for service in self.years:
            rows = orders.demands_in(service).round(4).to_dict("records")
            for row, rules, routes, flows in zip(rows, words, self._routes(service), _flows(service), strict=True):
                row |= {"rules": rules, "routes": routes, "flows": flows, "latency_ms": _or_none(row["latency_ms"])}
            found[service.year] = {key: row for key, row in zip(keys, rows, strict=True) if row["asked_gbps"]}
        return found

    def _routes(self, service: Service) -> list[list[list[str]]]:
        """List for each demand the paths of the lightpaths that may carry it."""
        paths, found = self.table["path"].tolist(), [set[tuple[str, ...]]() for _ in service.keys]
        for row, hops in service.flow_paths():
            found[row] |= {
                _either_way(items(paths[lightpath]))
                for bearers in hops
                for bearer in bearers
                for lightpath in (*bearer.paths[0], *bearer.paths[1])
            }
        return [sorted(map(list, own)) for own in found]


def _either_way(nodes: Sequence[str]) -> tuple[str, ...]:
    return min(tuple(nodes), tuple(nodes[::-1]))


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def _flows(service: Service) -> list[dict[str, float]]:
    """Give for each demand the Gb/s that change lightpaths, by the nodes at which they do."""
    found = [defaultdict[str, float](float) for _ in service.keys]
    for flow in service.flows if isinstance(service, GroomedService) else ():
        if len(flow.stops) > 2:
            found[flow.demand][" > ".join(_either_way(flow.stops))] += flow.gbps
    return [{stops: round(gbps, 4) for stops, gbps in sorted(own.items())} for own in found]


def _lightpaths_of(table: pd.DataFrame) -> list[Record]:
    digits = {"center_thz": 5, "launch_dbm": 2, "year": 0, "retune_year": 0}
    rows = table.assign(**{name: numbers(table, name).round(own) for name, own in digits.items()}).to_dict("records")
    found = []
    for row in rows:
        path, ends = items(row["path"]), (row["demand_source"], row["demand_target"])
        own = {str(name): row[name] for name in (*_LIGHTPATH_KEYS, "role", "mode", "lit")}
        own |= {name: _or_none(row[name]) for name in digits}
        own |= {"path": path, "fibres": fibres_of(row)}
        found.append(own | {"demands": sorted(name for name in row["demands"] if own_name(name, *ends))})
    return found


def _matched(before: list[Record], after: list[Record]) -> Iterator[tuple[Record | None, Record | None]]:
    """Pair the lightpaths that are most alike, and then give the rest alone."""
    for likeness in _LIKENESSES:
        waiting, unmatched = defaultdict[str, list[Record]](list), []
        for row in before:
            waiting[str([row[name] for name in (*_LIGHTPATH_KEYS[:3], *likeness)])].append(row)
        for row in after:
            if alike := waiting[str([row[name] for name in (*_LIGHTPATH_KEYS[:3], *likeness)])]:
                yield alike.pop(0), row
            else:
                unmatched.append(row)
        before, after = [row for alike in waiting.values() for row in alike], unmatched
    yield from ((row, None) for row in before)
    yield from ((None, row) for row in after)


def _change(before: Record | None, after: Record | None, keys: Sequence[str], figures: Sequence[str]) -> Record | None:
    """Give a row that sets the two side by side, or None if they agree."""
    changed = [name for name in figures if before[name] != after[name]] if before and after else []
    if before and after and not changed:
        return None
    row = {"change": "changed" if changed else "added" if after else "removed", "changed": changed}
    row |= {name: (after or before or {})[name] for name in keys}
    sides = list(zip(_SIDES, (before, after), strict=True))
    return row | {f"{name}_{side}": own[name] if own else None for name in figures for side, own in sides}


def _table(rows: Sequence[Record | None], keys: Sequence[str], figures: Sequence[str]) -> pd.DataFrame:
    columns = ["change", "changed", *keys, *(f"{name}_{side}" for name in figures for side in _SIDES)]
    return pd.DataFrame(list(filter(None, rows)), columns=columns).sort_values(list(keys), ignore_index=True)


def _lightpaths(before: _Side, after: _Side) -> pd.DataFrame:
    rows = []
    for earlier, later in _matched(before.lightpaths(), after.lightpaths()):
        # A channel that one plan finds in service has no year of its own there.
        ignored = ("year",) if earlier and later and (earlier["lit"] or later["lit"]) else ()
        later = later and later | {name: earlier[name] for name in ignored if earlier}
        rows.append(_change(earlier, later, _LIGHTPATH_KEYS, _LIGHTPATH_FIGURES))
    return _table(rows, _LIGHTPATH_KEYS, _LIGHTPATH_FIGURES)


def _services(before: _Side, after: _Side) -> pd.DataFrame:
    """Show each demand in the first year in which it differs. With no year in common, the last ones are compared."""
    earlier, later, keys = before.services(), after.services(), (*_SERVICE_KEYS, "year")
    years = [(year, year) for year in earlier if year in later] or [(max(earlier), max(later))]
    rows: dict[tuple[str, str, str], Record | None] = {}
    for first, second in years:
        for key in earlier[first].keys() | later[second].keys():
            rows[key] = rows.get(key) or _change(
                earlier[first].get(key), later[second].get(key), keys, _SERVICE_FIGURES
            )
    return _table(list(rows.values()), keys, _SERVICE_FIGURES)


def _amounts(before: dict[Any, Any], after: dict[Any, Any], keys: Sequence[str]) -> pd.DataFrame:
    """Tabulate the amounts that differ. One that a plan lacks is 0 there."""
    rows = []
    for key in {**before, **after}:
        earlier, later = float(before.get(key, 0)), float(after.get(key, 0))
        if not np.isclose(earlier, later, rtol=1e-9, atol=1e-6):
            rows.append((*(key if len(keys) > 1 else [key]), earlier, later, later - earlier))
    return pd.DataFrame(rows, columns=[*keys, *_SIDES, "change"])


def diff(before: GivenPlan, after: GivenPlan) -> Diff:
    """Compare two plans or their folders. docs/questions.md describes the result's tables."""
    earlier, later = _Side(any_plan(before)), _Side(any_plan(after))
    has_years = len(earlier.years) > 1 or len(later.years) > 1
    order_changes = _amounts(earlier.orders(), later.orders(), _ORDER_KEYS)
    return Diff(
        totals=_amounts(earlier.totals(has_years), later.totals(has_years), ("figure",)),
        orders=order_changes.sort_values(list(_ORDER_KEYS), ignore_index=True),
        lightpaths=_lightpaths(earlier, later),
        services=_services(earlier, later),
    )
