"""The public `Plan`, and `jesm.load`."""

import os
from pathlib import Path

from jesm.base.files import write_folder
from jesm.plans.folder import SUMMARY, check_writable, read_plan
from jesm.plans.plan import PlanTables


class Plan(PlanTables):
    """The result of one run. docs/results.md describes the columns and the summary's keys."""

    def __repr__(self) -> str:
        if self.summary["status"] == "infeasible":
            return f"<Plan: infeasible. {self.summary['reason']}>"
        return f"<Plan: {self.summary['throughput_gbps']:,.1f} Gb/s on {len(self.lightpaths):,} lightpaths>"

    def save(self, dir: str | os.PathLike[str]) -> None:
        """Write the plan and its report. An earlier plan in the folder is replaced; other files are left alone."""
        from jesm.report.page import plan_files

        check_writable(Path(dir))
        write_folder(Path(dir), plan_files(self), SUMMARY)


def load(dir: str | os.PathLike[str]) -> Plan:
    """Read a saved plan. It is not verified; `jesm check` does that."""
    return Plan(**vars(read_plan(Path(dir))))
