"""Works out the figures that the terminal and the report derive from a plan's summary."""

from collections.abc import Mapping
from typing import Any

Summary = Mapping[str, Any]


def is_cost_run(summary: Summary) -> bool:
    return bool(summary["settings"].get("objective") == "cost")


def has_years(summary: Summary) -> bool:
    return len(summary["by_year"]) > 1


def worst_shortfalls(summary: Summary) -> list[dict[str, Any]]:
    """Return the shortfalls of the year that leaves most unserved."""
    if not has_years(summary):
        return list(summary["shortfalls"])
    worst = max(summary["by_year"], key=lambda each: each["unserved_gbps"])["year"]
    return [each for each in summary["shortfalls"] if each.get("year") == worst]


def gain_percent(summary: Summary) -> float | None:
    """Return the gain in throughput over the plan with the worst-case margin, if there is such a plan."""
    before = summary["excessive_throughput_gbps"]
    return 100 * (summary["throughput_gbps"] / before - 1) if before and summary["status"] != "infeasible" else None


def saving_percent(summary: Summary) -> float | None:
    """Return the saving in cost against the plan with the worst-case margin, if that serves as much.

    That plan has neither years nor spares, so a plan with either is not compared with it.
    """
    before = summary["excessive_cost"]
    serves_less = summary["excessive_throughput_gbps"] < summary["throughput_gbps"] - 1e-6
    if not before or summary["cost"] is None or serves_less or has_years(summary) or summary["by_failure"]:
        return None
    return float(100 * (1 - summary["cost"] / before))


def below_ceiling_percent(summary: Summary) -> float | None:
    ceiling_gbps = summary["ceiling_gbps"]
    return max(0.0, 100 * (1 - summary["throughput_gbps"] / ceiling_gbps)) if ceiling_gbps else None


def above_floor_percent(summary: Summary) -> float | None:
    return 100 * (summary["cost"] / summary["cost_floor"] - 1) if summary["cost_floor"] else None
