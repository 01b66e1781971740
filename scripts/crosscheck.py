"""Holds JESM's SNRs to GNPy's, as `jesm check --gnpy` does, and has gnpy-path-request route exported plans.

Usage: python -m scripts.crosscheck [--small]. Only the whole check writes its tables into docs/model.md.
"""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import jesm
from jesm.commands.crosscheck import compare
from jesm.commands.export import export_gnpy
from scripts import pages
from scripts.crosscheck_cases import Case, all_cases
from scripts.path_request import confirmed_requests

_PROCESSES = 2
_SNR_HEAD = pages.head("plan", "power", "lightpaths", "lowest SNR, dB", "least JESM − GNPy, dB", "most, dB")
_HEADS = {
    "designed": _SNR_HEAD,
    "exported": _SNR_HEAD,
    "wideband": _SNR_HEAD,
    "requests": pages.head("plan", "requests", "given their route and slots"),
}
_LIMITS_DB = {"designed": (-0.5, 0.2), "exported": (-0.2, 0.2), "wideband": (-0.4, 0.25)}


def run(case: Case) -> tuple[str, list[str]]:
    """The row of its table, and what is wrong. A case that cannot be checked does not stop the others."""
    try:
        return _checked(case)
    except (jesm.JesmError, RuntimeError) as error:
        return pages.row(case.name), [str(error)]


def _checked(case: Case) -> tuple[str, list[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        jesm.plan(**case.settings).save(folder / "plan")
        plan = jesm.load(folder / "plan")
        if plan.lightpaths.empty:
            return pages.row(case.name), [plan.summary["reason"]]
        faults = list(plan.summary["warnings"])
        if case.table == "requests":
            export_gnpy(folder / "plan", folder / "gnpy")
            confirmed, asked = confirmed_requests(plan, folder / "gnpy")
            faults += [] if confirmed == asked else [f"GNPy confirms {confirmed} of {asked} requests"]
            return pages.row(case.name, asked, confirmed), faults
    comparison, (least_db, most_db) = compare(plan), _LIMITS_DB[case.table]
    low_db, high_db = np.min(comparison.difference_db), np.max(comparison.difference_db)
    faults += comparison.failures[:3] + [f"{uid} saturates" for uid in comparison.saturated[:3]]
    if not least_db <= low_db <= high_db <= most_db:
        faults.append(f"the differences pass the limits of {least_db:+g} and {most_db:+g} dB")
    figures = f"{len(plan.lightpaths):,}", f"{plan.lightpaths['snr_db'].min():.1f}", f"{low_db:+.2f}", f"{high_db:+.2f}"
    return pages.row(case.name, case.settings["power"].replace("_", " "), *figures), faults


def main(small: bool) -> bool:
    rows: dict[str, list[str]] = {table: [] for table in _HEADS}
    passed = True
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1 if small else _PROCESSES, multiprocessing.get_context("spawn")) as pool,
    ):
        cases = [case for case in all_cases(Path(scratch)) if case.small or not small]
        for case, (row, faults) in zip(cases, pool.map(run, cases), strict=True):
            print(row, *(f"  FAILED: {fault}" for fault in faults), sep="\n", flush=True)
            rows[case.table].append(row)
            passed &= not faults
    if not small:
        for table, head in _HEADS.items():
            pages.fill("model.md", table, "\n".join([head, *rows[table]]))
    print("The cross-check passed." if passed else "The cross-check FAILED.")
    return passed


if __name__ == "__main__":
    sys.exit(not main("--small" in sys.argv))
