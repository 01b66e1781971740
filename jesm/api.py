"""This module has the public `Plan`, `jesm.load` and `jesm.check`."""

import copy
import os
import warnings
from dataclasses import dataclass, fields, replace
from pathlib import Path

import pandas as pd

from jesm.base.errors import InputError
from jesm.base.keeping import is_untouched
from jesm.model.findings import Year
from jesm.results.csv_table import UnreadableError
from jesm.results.folder import read_plan, write_plan
from jesm.results.plan import PlanTables
from jesm.verify.folder import checked_plan, opened_plan
from jesm.verify.plan import verify_plan
from jesm.verify.service.tables import tables_of

_TABLES = ("lightpaths", "iterations", "flows", "restorations")


class Plan(PlanTables):
    """A plan is the result of one run. docs/results.md describes the columns and the summary's keys."""

    _as_made: PlanTables | None = None  # a copy, by which to tell whether its user has edited it

    def __repr__(self) -> str:
        if self.summary["status"] == "infeasible":
            return f"<Plan: infeasible. {self.summary['reason']}>"
        return f"<Plan: {self.summary['throughput_gbps']:,.1f} Gb/s on {len(self.lightpaths):,} lightpaths>"

    @property
    def _is_edited(self) -> bool:
        made = self._as_made
        if made is None or made.summary != self.summary:
            return True
        tables = ((getattr(made, name), getattr(self, name)) for name in _TABLES)
        return not all(now is None if then is None else then.equals(now) for then, now in tables)

    @property
    def demands(self) -> pd.DataFrame:
        """Give the table of demands.csv: what each demand asks for and gets, counted from the lightpaths."""
        return tables_of(self)["demands.csv"]

    @property
    def transceivers(self) -> pd.DataFrame:
        """Give the order list of transceivers.csv, counted from the lightpaths."""
        return tables_of(self)["transceivers.csv"]

    @property
    def bill(self) -> pd.DataFrame:
        """Give the table of bill.csv: what is bought and what it costs to run, by year, site and item."""
        return tables_of(self)["bill.csv"]

    @property
    def years(self) -> pd.DataFrame:
        """Give the table of years.csv: each year's traffic, cost and least residual margin."""
        return pd.DataFrame(self.summary.get("by_year"), columns=[own.name for own in fields(Year)])

    def save(self, dir: str | os.PathLike[str]) -> None:
        """Write the plan and its report. An earlier plan in the folder is replaced; other files are left alone.

        If the earlier plan was edited, it is kept in a subfolder, which a warning names.
        """
        if message := save(self, Path(dir)):
            warnings.warn(message, stacklevel=2)


def unedited(tables: PlanTables) -> Plan:
    """Make the `Plan` of tables that are as JESM made them."""
    plan = Plan(**vars(tables))
    plan._as_made = replace(
        tables,
        lightpaths=tables.lightpaths.copy(),
        iterations=tables.iterations.copy(),
        summary=copy.deepcopy(tables.summary),
        flows=copy.deepcopy(tables.flows),
        restorations=copy.deepcopy(tables.restorations),
    )
    return plan


def save(plan: Plan, folder: Path) -> str:
    """Save the plan, and return what to tell the user of files that were kept, if any."""
    from jesm.report.page import plan_files

    return write_plan(folder, plan_files(plan, folder.resolve().name), edited=plan._is_edited)


def load(dir: str | os.PathLike[str]) -> Plan:
    """Read a saved plan, with any edit of its lightpaths. It is not verified; `jesm.check` does that."""
    try:
        tables = opened_plan(Path(dir))[0]
    except UnreadableError as error:
        warnings.warn(f"{error} Until then, this is the plan of the Parquet files.", stacklevel=2)
        tables = read_plan(Path(dir))
    return unedited(tables) if is_untouched(Path(dir)) else Plan(**vars(tables))


@dataclass(frozen=True)
class Check:
    """This is the verifier's verdict on a plan. It is true if the plan is valid."""

    problems: list[str]
    notes: list[str]  # what its reader should know, although the plan is none the less valid

    @property
    def valid(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.valid


def check(plan: Plan | str | os.PathLike[str]) -> Check:
    """Verify a plan or a saved plan's folder, edited or not, as `jesm check` does."""
    if not isinstance(plan, PlanTables | str | os.PathLike):
        raise InputError(f"The plan is a {type(plan).__name__}. Give a Plan, or the path of a plan's folder.")
    verdict = verify_plan(plan) if isinstance(plan, PlanTables) else checked_plan(Path(plan))[1]
    return Check(verdict.failures, verdict.warnings)
