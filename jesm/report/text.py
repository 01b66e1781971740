"""The short table that ends a run."""

from collections.abc import Mapping, Sequence
from typing import Any

from jesm.base.errors import listing


def gain_percent(summary: Mapping[str, Any]) -> float | None:
    """Over the plan with the worst-case margin, if there is one."""
    before = summary["excessive_throughput_gbps"]
    return 100 * (summary["throughput_gbps"] / before - 1) if before and summary["status"] == "ok" else None


def overview(runs: Sequence[tuple[str, Mapping[str, Any]]]) -> str:
    rows = [
        ["run", "excessive", "just enough", "plan", "gain", "bound", "least Q"],
        ["", "Tb/s", "Tb/s", "Tb/s", "", "Tb/s", "dB"],
    ]
    remarks = []
    for name, summary in runs:
        remarks += [f"{name}: {note}" for note in summary["notes"] if summary["time_limit_reached"]]
        if summary["status"] != "ok":
            rows.append([name, "", "", "infeasible", "", "", ""])
            remarks.append(f"{name}: {summary['reason']}")
            continue
        if dropped := [" → ".join(pair) for pair in summary["dropped_pairs"]]:
            remarks.append(f"{name}: dropped as unreachable: {listing(dropped)}.")
        keys = ("excessive_throughput_gbps", "just_enough_throughput_gbps", "throughput_gbps", "bound_gbps")
        excessive, just_enough, plan, bound = (
            f"{summary[key] / 1000:,.3f}" if summary[key] else "none" for key in keys
        )
        gain = "" if (percent := gain_percent(summary)) is None else f"{percent:+.1f}%"
        rows.append([name, excessive, just_enough, plan, gain, bound, f"{summary['min_q_db']:.2f}"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]
    return "\n".join([*lines, *([""] if remarks else []), *remarks]) + "\n"
