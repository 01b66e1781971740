"""Writes what the terminal shows at the end: each run's answer, a table where it helps, and what needs attention."""

import textwrap
from collections.abc import Sequence

from jesm.base.money import money
from jesm.report import figures
from jesm.report.answer import answer, attention
from jesm.report.figures import Summary

_MOST_ANSWERS = 6  # more runs than this are shown in the table alone
_WIDTH = 100
Heading = tuple[str, str]  # its two lines


def _shown(value: float | None, form: str) -> str:
    return "" if value is None else form.format(value)


def _money(amount: float | None) -> str:
    return "" if amount is None else money(amount)


def _tbps(gbps: float | None) -> str:
    return f"{gbps / 1000:,.3f}" if gbps else ""


def _throughput_row(summary: Summary) -> dict[Heading, str]:
    return {
        ("plan", "Tb/s"): _tbps(summary["throughput_gbps"]),
        ("worst-case", "margin, Tb/s"): _tbps(summary["excessive_throughput_gbps"]),
        ("just enough", "margin, Tb/s"): _tbps(summary["just_enough_throughput_gbps"]),
        ("gain", ""): _shown(figures.gain_percent(summary), "{:+.1f}%"),
        ("ceiling", "Tb/s"): _tbps(summary["ceiling_gbps"]),
        ("below", "ceiling"): _shown(figures.below_ceiling_percent(summary), "{:.1f}%"),
        ("residual", "margin, dB"): _shown(summary["min_q_db"], "{:.2f}"),
    }


def _cost_row(summary: Summary) -> dict[Heading, str]:
    return {
        ("cost", ""): _money(summary["cost"]),
        ("discounted", ""): _money(summary["discounted_cost"]) * figures.has_years(summary),
        ("floor", ""): _money(summary["cost_floor"]),
        ("above", "floor"): _shown(figures.above_floor_percent(summary), "{:.1f}%"),
        ("saving on the", "worst-case margin"): _shown(figures.saving_percent(summary), "{:.1f}%"),
        ("unserved", "Gb/s"): _shown(summary["unserved_gbps"] or None, "{:,.6g}"),
        ("unrestored", "Gb/s"): _shown(summary["unrestored_gbps"] or None, "{:,.6g}"),
        ("residual", "margin, dB"): _shown(summary["min_q_db"], "{:.2f}"),
    }


def _table(runs: Sequence[tuple[str, Summary]]) -> list[str]:
    """Tabulate runs of one objective. A column that applies to none of them is left out."""
    rows = []
    for name, summary in runs:
        own = (_cost_row if figures.is_cost_run(summary) else _throughput_row)(summary)
        if summary["status"] == "infeasible":
            own = dict.fromkeys(own, "") | {next(iter(own)): "infeasible"}
        rows.append({("run", ""): name, **own})
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    return _lined_up([*zip(*headings, strict=True), *([row[heading] for heading in headings] for row in rows)])


def _years_table(summary: Summary) -> list[str]:
    years = summary["by_year"]
    rows = [["year", *(str(each["year"]) for each in years)]]
    for title, key in (("asked, Gb/s", "asked_gbps"), ("unserved, Gb/s", "unserved_gbps")):
        if any(each[key] for each in years):
            rows.append([title, *(f"{each[key]:,.0f}" for each in years)])
    return _lined_up([*rows, ["cost", *(money(each["cost"]) for each in years)]])


def _lined_up(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]


def _answer(name: str, summary: Summary) -> list[str]:
    lines = textwrap.wrap(" ".join(answer(summary)), _WIDTH, break_long_words=False, break_on_hyphens=False)
    if figures.has_years(summary):
        lines += ["", *_years_table(summary)]
    return [f"{name}:", *(f"  {line}".rstrip() for line in lines)]


def _attention(runs: Sequence[tuple[str, Summary]], has_answers: bool) -> list[str]:
    lines = []
    for name, summary in runs:
        texts = [*(f"Warning: {warning}" for warning in summary["warnings"]), *attention(summary)]
        if summary["status"] == "infeasible" and not has_answers:
            texts += answer(summary)
        lines += [f"- {name}: {text}" if len(runs) > 1 else f"- {text}" for text in texts]
    return ["Needs attention:", *lines] if lines else []


def overview(runs: Sequence[tuple[str, Summary]]) -> str:
    """A lone run at least cost gets no table, since its answer says the same."""
    has_answers = len(runs) <= _MOST_ANSWERS
    blocks = [_answer(*run) for run in runs] if has_answers else []
    for is_by_cost in (False, True):
        own = [run for run in runs if figures.is_cost_run(run[1]) == is_by_cost]
        if len(own) > (1 if is_by_cost and has_answers else 0):
            blocks.append(_table(own))
    blocks.append(_attention(runs, has_answers))
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
