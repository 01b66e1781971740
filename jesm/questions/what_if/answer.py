"""`jesm.whatif` says what an event or another forecast does to a plan as it stands. Nothing is planned again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jesm.base.errors import InputError
from jesm.questions.given import GivenPlan, as_list, check_year, valid_plan
from jesm.questions.what_if.demands import ROUNDING_GBPS, other_demands, own_demands
from jesm.questions.what_if.event import Event, EventOnPlan
from jesm.verify.service.tables import service_of


@dataclass(frozen=True)
class WhatIf:
    """This is the answer of `jesm.whatif`. Its tables `lightpaths` and `demands` are of its `year`."""

    year: int
    restoration: str | None  # the failure whose restoration was used
    first_short_year: int | None  # the first in which some demand gets less than it asks for
    years: pd.DataFrame
    lightpaths: pd.DataFrame
    demands: pd.DataFrame
    notes: list[str]


def whatif(
    plan: GivenPlan,
    *,
    cut: Sequence[tuple[str, str] | str] = (),
    fail: Sequence[str] = (),
    loss: Sequence[tuple[str, str, float]] = (),
    traffic: Any = None,
    year: int | None = None,
) -> WhatIf:
    """Apply cuts, node failures, extra losses and another forecast to a plan or its folder, all at once.

    docs/questions.md describes the arguments and the result.
    """
    if not (len(cut) or len(fail) or len(loss)) and traffic is None:
        raise InputError("Say what happens: give a cut, a node that fails, a loss, or other traffic.")
    tables = valid_plan(plan)
    table, service = service_of(tables)
    event = Event.of(service.inputs, as_list(cut), as_list(fail), as_list(loss))
    on_plan = EventOnPlan(tables, table, service, event)
    aftermaths = {own.state.year: own for own in on_plan.years()}
    notes, restoration = list[str](), event.failure if tables.restorations is not None else None
    if tables.restorations is not None and len(event.links) and not restoration:
        notes.append("The plan restores one cable or risk group at a time, and has no restoration for this event.")
    if traffic is None:
        demands = {own: own_demands(on_plan, aftermath) for own, aftermath in aftermaths.items()}
    else:
        from jesm.questions.what_if.forecast import plan_year, with_forecast  # only now, since it needs the readers

        inputs, settings = with_forecast(service.inputs, service.settings, traffic)
        aftermaths = {own: aftermaths[plan_year(own, inputs.years, service.inputs.years)] for own in inputs.years}
        demands = {own: other_demands(on_plan, aftermaths[own], inputs, settings, own) for own in inputs.years}
        notes += [*inputs.warnings, *inputs.notes]
        if settings.gbps_per_unit not in (None, 1):
            notes.append(f"As in the plan, one unit of traffic is {settings.gbps_per_unit:g} Gb/s.")
    check_year(year, list(demands))
    years = pd.DataFrame([{"year": own, **_totals(rows)} for own, rows in demands.items()])
    first_short_year = next(iter(years["year"][years["unserved_after_gbps"] > 0].tolist()), None)
    if year is None:
        worst_year = max(zip(years["lost_gbps"], years["year"], strict=True))[1]
        year = first_short_year if traffic is not None and first_short_year else int(worst_year)
    return WhatIf(
        year, restoration, first_short_year, years, on_plan.lightpaths(aftermaths[year]), demands[year], notes
    )


def _totals(demands: pd.DataFrame) -> dict[str, float]:
    short = {
        f"unserved_{side}_gbps": demands["asked_gbps"] - demands[f"carried_{side}_gbps"] for side in ("before", "after")
    }
    columns = {"asked_gbps": demands["asked_gbps"], **short}
    columns |= {name: demands[name] for name in ("interrupted_gbps", "lost_gbps")}
    return {name: round(float(column[column > ROUNDING_GBPS].sum()), 6) for name, column in columns.items()}
