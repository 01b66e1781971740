"""Render report.html: the main results as plain HTML, and each run's data for the page's script to draw on demand."""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from jesm.base.errors import listing
from jesm.base.money import money
from jesm.formats.tables.csv_out import to_csv
from jesm.report import figures
from jesm.report.details import details
from jesm.results.folder import to_files
from jesm.results.plan import PlanTables
from jesm.results.summary import verdict
from jesm.results.table import NUMBER_COLUMNS, TEXT_COLUMNS
from jesm.verify.service.tables import tables_of

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = (
    "charts",
    "choices",
    "table",
    "answer",
    "labels",
    "map",
    "spectrum",
    "lightpaths",
    "service",
    "margins",
    "years",
    "bill",
    "grooming",
    "failures",
    "live",
    "sweeps",
    "report",
)

Run = tuple[str, str, Mapping[str, Any], PlanTables]  # its name, its scenario, its swept settings and its plan


def _overview(index: int, run: Run) -> dict[str, Any]:
    """Return the figures of one run that the list of runs and the charts of sweeps need."""
    name, scenario, swept, plan = run
    summary = plan.summary
    exists = summary["status"] != "infeasible"
    return {
        "index": index,
        "name": name,
        "scenario": scenario,
        "swept": list(swept.items()),
        "reason": summary.get("reason"),
        "verdict": None if summary["status"] == "ok" else verdict(summary),
        "partial": summary["status"] == "partial",
        "has_steps": len(plan.iterations) > 0,  # a plan that `jesm add` wrote has none
        "warned": bool(summary["warnings"]),
        "least_cost": figures.is_cost_run(summary),
        "tbps": summary["throughput_gbps"] / 1000 if exists else None,
        "gain": figures.gain_percent(summary),
        "below_ceiling": figures.below_ceiling_percent(summary),
        "own_routes_only": summary["format_version"] == 1,
        "budget": summary["settings"].get("budget"),
        "saving": figures.saving_percent(summary),
        "above_floor": figures.above_floor_percent(summary),
        "unserved_gbps": summary["unserved_gbps"] if exists else None,
        "unrestored_gbps": summary["unrestored_gbps"] if summary["by_failure"] else None,
        "new_lightpaths": summary["lightpaths"] - summary["lit_lightpaths"],
        **{key: summary[key] for key in ("cost", "cost_floor", "min_q_db")},
    }


def _warnings(runs: Sequence[Run]) -> dict[str, str]:
    """Map each distinct warning to the runs that it is about, in words."""
    names = defaultdict(list)
    for name, *_, plan in runs:
        for warning in plan.summary["warnings"]:
            names[warning].append(name)
    return {warning: "every run" if len(own) == len(runs) else listing(own) for warning, own in names.items()}


def _packed(data: dict[str, Any]) -> str:
    """Return the data as deflated JSON in base 64. The page unpacks only the run that is chosen."""
    return base64.b64encode(zlib.compress(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())).decode()


def render(runs: Sequence[Run]) -> bytes:
    environment = Environment(loader=FileSystemLoader(_ASSETS), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("report.html").render(
        money=money,
        warnings=_warnings(runs),
        runs=[_overview(index, run) for index, run in enumerate(runs)],
        details=[_packed(details(plan)) for *_, plan in runs],
        style=(_ASSETS / "report.css").read_text(encoding="utf-8"),
        script="\n".join((_ASSETS / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS),
    )
    return page.encode()


def plan_files(plan: PlanTables, name: str = "") -> dict[str, bytes]:
    """Give every file of a plan's folder. With no name, the report takes that of the folder in which it is opened."""
    derived = {"report.html": render([(name, "", {}, plan)])}
    if {*TEXT_COLUMNS, *NUMBER_COLUMNS} <= set(plan.lightpaths):  # its user may have dropped one
        derived |= {name: to_csv(table) for name, table in tables_of(plan).items()}
    return to_files(plan, derived)
