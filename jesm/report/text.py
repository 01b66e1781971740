"""Write the short tables and remarks that the terminal shows at the end of a run."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from jesm.base.errors import listing
from jesm.base.money import money
from jesm.model.findings import demand_title
from jesm.results.summary import verdict

Summary = Mapping[str, Any]
# Unless a time limit was reached, the terminal shows only the notes that match this. The report shows them all.
_IMPORTANT_NOTES = re.compile("lit channels|filter_edge_ghz|network fills|nearly full|With grooming=any")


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


def _shown(value: float | None, form: str) -> str:
    return "" if value is None else form.format(value)


def _money(amount: float | None) -> str:
    return "" if amount is None else money(amount)


def _tbps(gbps: float | None) -> str:
    return f"{gbps / 1000:,.3f}" if gbps else "none"


def _throughput_row(summary: Summary) -> list[str]:
    keys = ("excessive_throughput_gbps", "just_enough_throughput_gbps", "throughput_gbps")
    return [
        *(_tbps(summary[key]) for key in keys),
        _shown(below_ceiling_percent(summary), "{:.1f}%"),
        _tbps(summary["ceiling_gbps"]),
        _shown(gain_percent(summary), "{:+.1f}%"),
        _shown(summary["min_q_db"], "{:.2f}"),
    ]


def _cost_row(summary: Summary) -> list[str]:
    return [
        *(_money(summary[key]) for key in ("excessive_cost", "just_enough_cost", "cost")),
        _shown(above_floor_percent(summary), "{:.1f}%"),
        _money(summary["cost_floor"]),
        _shown(saving_percent(summary), "{:.1f}%"),
        format(summary["unserved_gbps"], ",.0f" if summary["unserved_gbps"] >= 100 else ".3g"),
        _shown(summary["min_q_db"], "{:.2f}"),
    ]


_THROUGHPUT_HEAD = (
    ["run", "excessive", "just enough", "plan", "below", "ceiling", "gain", "residual"],
    ["", "Tb/s", "Tb/s", "Tb/s", "ceiling", "Tb/s", "", "margin, dB"],
)
_COST_HEAD = (
    ["run", "excessive", "just enough", "plan", "above", "floor", "saving", "unserved", "residual"],
    ["", "cost", "cost", "cost", "floor", "cost", "", "Gb/s", "margin, dB"],
)


def _table(runs: Sequence[tuple[str, Summary]], cost: bool) -> list[str]:
    rows = list(_COST_HEAD if cost else _THROUGHPUT_HEAD)
    for name, summary in runs:
        if summary["status"] == "infeasible":
            rows.append([name, "", "", "infeasible", *[""] * (len(rows[0]) - 4)])
        else:
            rows.append([name, *(_cost_row if cost else _throughput_row)(summary)])
    return _lined_up(rows)


def _years_table(name: str, summary: Summary) -> list[str]:
    years = summary["by_year"]
    return [
        f"{name}: discounted cost {_money(summary['discounted_cost'])}, floor {_money(summary['discounted_floor'])}",
        *_lined_up(
            [
                ["year", *(str(each["year"]) for each in years)],
                ["asked, Gb/s", *(f"{each['asked_gbps']:,.0f}" for each in years)],
                ["unserved, Gb/s", *(f"{each['unserved_gbps']:,.0f}" for each in years)],
                ["cost", *(f"{money(each['cost'])}" for each in years)],
            ]
        ),
    ]


def _lined_up(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]


def _restoration(summary: Summary) -> str:
    """Say how many failures are restored, and with how many spare transceivers."""
    count, unrestored = len(summary["by_failure"]), summary["unrestored"]
    bought = sum(each["count"] for each in summary["spares"])
    spares = f"{bought:,} spare transceivers, which cost {money(summary['spare_cost'])}" if bought else "no spares"
    least_db = min((each["min_q_db"] for each in summary["by_failure"] if each["min_q_db"] is not None), default=None)
    spares += _shown(least_db, ", and a least residual margin of {:.2f} dB in them")
    if not unrestored:
        return f"all {count:,} failures are restored, with {spares}."
    causes = listing(f"{cause}: {own}" for cause, own in Counter(each["cause"] for each in unrestored).items())
    return (
        f"partial: {len({each['failure'] for each in unrestored}):,} of {count:,} failures leave demands unrestored "
        f"({causes}), the worst {summary['unrestored_gbps']:,.6g} Gb/s. {verdict(summary)}. The plan has {spares}. "
        "unrestored.csv has the reasons."
    )


def _remarks(name: str, summary: Summary) -> list[str]:
    remarks = [f"Warning: {warning}" for warning in summary["warnings"]]
    remarks += [note for note in summary["notes"] if summary["time_limit_reached"] or _IMPORTANT_NOTES.search(note)]
    if summary["direct_cost"] is not None:
        remarks.append(
            f"direct lightpaths alone would carry {_tbps(summary['direct_throughput_gbps'])} Tb/s at a cost of "
            f"{money(summary['direct_cost'])}{', without restoration' * bool(summary['by_failure'])}. "
            f"With grooming, {summary['transit_gbps']:,.0f} Gb/s are in transit."
        )
    if builds := summary["builds"]:
        cables = listing(dict.fromkeys(f"{each['source']} – {each['target']}" for each in builds))
        when = f" from year {builds[0]['year']} on" * has_years(summary)
        cost = money(sum(each["cost"] for each in builds))
        remarks.append(f"it builds fibres or bands{when} for {cost}, on {cables}. builds.csv lists them.")
    if summary["by_failure"]:
        remarks.append(_restoration(summary))
    if summary["status"] == "infeasible":
        remarks.append(f"{verdict(summary)}. {summary['reason']}")
    elif summary["status"] == "partial" and summary["shortfalls"]:
        short = worst_shortfalls(summary)
        causes = listing(f"{cause}: {count}" for cause, count in Counter(each["cause"] for each in short).items())
        when = f" in year {short[0]['year']}" if short and has_years(summary) else ""
        remarks.append(
            f"partial: {len(short)} demands fall short{when} ({causes}). {verdict(summary)}. "
            "demands.csv has the reasons."
        )
    elif dropped := list(map(demand_title, summary["dropped_pairs"])):
        remarks.append(f"dropped as unreachable: {listing(dropped)}.")
    return [f"{name}: {remark}" for remark in remarks]


def overview(runs: Sequence[tuple[str, Summary]]) -> str:
    """Return a table for each objective, and then the remarks that the reader must not miss."""
    blocks = [
        _table(own, cost) for cost in (False, True) if (own := [run for run in runs if is_cost_run(run[1]) == cost])
    ]
    blocks += [_years_table(name, summary) for name, summary in runs if has_years(summary)]
    blocks.append([remark for run in runs for remark in _remarks(*run)])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
