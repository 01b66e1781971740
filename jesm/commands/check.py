"""`jesm check`: print the verdict on a saved plan, JESM's and perhaps GNPy's."""

import math
from pathlib import Path

from jesm.base.errors import JesmError
from jesm.base.money import money
from jesm.verify.folder import checked_plan

_SHOWN_FAILURES = 20


def _fail(title: str, failures: list[str]) -> None:
    if failures:
        more = [f"... and {len(failures) - _SHOWN_FAILURES} more."] if len(failures) > _SHOWN_FAILURES else []
        raise JesmError("\n  ".join([title, *failures[:_SHOWN_FAILURES], *more]))


def check(folder: Path, gnpy: bool) -> None:
    plan, verdict = checked_plan(folder)
    for warning in verdict.warnings:
        print(f"Note: {warning}")
    _fail(f"{folder} fails the check:", verdict.failures)
    if gnpy:
        from jesm.commands.crosscheck import TOLERANCE_DB, compare, describe

        comparison = compare(plan)
        for remark in comparison.remarks:
            print(f"Note: {remark}")
        print(describe(comparison), flush=True)
        _fail(f"{folder} has lightpaths that GNPy finds more than {TOLERANCE_DB} dB short:", comparison.failures)
    figures = [f"it carries {verdict.throughput_gbps:,.10g} Gb/s at a cost of {money(verdict.cost)}"]
    if math.isfinite(verdict.discounted_cost):
        figures.append(f"discounted {money(verdict.discounted_cost)}")
    if verdict.unserved_gbps:
        figures.append(f"leaves {verdict.unserved_gbps:,.10g} Gb/s unserved")
    if verdict.checked_failures:
        lack = (
            f"{verdict.unrestored_gbps:,.10g} Gb/s unrestored in the worst"
            if verdict.unrestored_gbps
            else "all restored"
        )
        figures.append(f"{verdict.checked_failures:,} failures checked ({lack})")
    if math.isfinite(verdict.min_q_db):
        figures.append(f"least residual margin {verdict.min_q_db:.3f} dB")
    if math.isfinite(verdict.failure_margin_db):
        figures.append(f"and in a failure {verdict.failure_margin_db:.3f} dB")
    print(f"{folder} is valid: {', '.join(figures)}.")
