"""Opens the plan that a question is about, and looks up the nodes and the years that the question names."""

import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jesm.api import Plan
from jesm.base.errors import InputError, JesmError, listing
from jesm.base.keeping import is_untouched
from jesm.formats.source import Source, clean_name
from jesm.formats.traffic.demands import NodeNames
from jesm.model.inputs import Inputs
from jesm.results.plan import PlanTables
from jesm.verify.folder import opened_plan
from jesm.verify.plan import verify_plan

GivenPlan = PlanTables | str | os.PathLike[str]


def any_plan(given: GivenPlan) -> PlanTables:
    """Give the plan as its user left it, without verifying it."""
    if isinstance(given, PlanTables):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"The plan is a {type(given).__name__}. Give a Plan, or the path of a plan's folder.")
    return opened_plan(Path(given))[0]


def valid_plan(given: GivenPlan) -> PlanTables:
    """Give the plan, or refuse it if it fails its check. One that is as JESM made it has passed already."""
    plan = any_plan(given)
    title = "The plan" if isinstance(given, PlanTables) else str(given)
    if plan.summary["status"] == "infeasible":
        raise InputError(f"{title} holds no lightpaths, since no plan was found. Name a plan that exists.")
    if isinstance(given, PlanTables):
        is_as_made = isinstance(given, Plan) and not given._is_edited
    else:
        is_as_made = is_untouched(Path(given))
    if not is_as_made and (failures := verify_plan(plan).failures):
        raise JesmError(f"{title} fails its check. {failures[0]} Correct it; `jesm check` lists all its faults.")
    return plan


def check_apart(out: Path, folder: Path) -> None:
    """Refuse to write into the folder of the plan that is read."""
    is_the_plan = out.exists() and folder.exists() and out.samefile(folder)
    if is_the_plan or out.resolve().is_relative_to((folder / "inputs").resolve()):
        raise InputError(f"--out {out}: that is the plan that is read, which stays as it is. Name another folder.")


def as_list(values: Iterable[Any]) -> list[Any]:
    """Take one name for a list of one."""
    return [values] if isinstance(values, str) else list(values)


def node_named(name: object, inputs: Inputs, option: str) -> int:
    """Find a node as a traffic table would. An unknown name is an error that suggests the nearest."""
    names = inputs.network.nodes.name.tolist()
    return int(names.index(NodeNames(names, {}).node(Source(option, b""), clean_name(name), "")))


def check_year(year: int | None, years: list[int]) -> None:
    if year not in (None, *years):
        raise InputError(f"There is no year {year!r}. Choose one of {listing(years, len(years))}.")


def own_name(name: str, source: str, target: str) -> str:
    """Give a demand's name, or "" if JESM has only named it after its two nodes."""
    return "" if name in (f"{source} → {target}", f"{target} → {source}") else name


def demand_identities(inputs: Inputs) -> list[tuple[str, str, str]]:
    """Give each demand a key by which another plan or forecast finds it. A circuit's ends may come in either order."""
    found = list[tuple[str, str, str]]()
    for (source, target, name), is_circuit in zip(inputs.demand_keys, inputs.traffic.two_way, strict=True):
        if is_circuit:
            source, target = sorted((source, target))
        found.append((source, target, own_name(name, source, target)))
    counts = Counter(found)
    return [key if counts[key] == 1 else (*key[:2], own[2]) for key, own in zip(found, inputs.demand_keys, strict=True)]
