"""`jesm diff` prints what differs between two plans."""

from pathlib import Path
from typing import Any

import pandas as pd

from jesm.base.errors import listing
from jesm.base.money import money
from jesm.commands.printing import figure, print_json, print_table, route
from jesm.model.findings import demand_title
from jesm.questions.difference import diff

_REST = "--json has them all."


def print_difference(before: Path, after: Path, as_json: bool) -> None:
    found = diff(before, after)
    if as_json:
        print_json(found)
    elif not found:
        print("The two plans do not differ in their costs, orders, lightpaths or services.")
    else:
        _print_amounts("Totals", found.totals)
        _print_amounts("Orders", found.orders)
        _print_changes("Lightpaths", found.lightpaths)
        _print_changes("Services", found.services)


def _print_amounts(title: str, table: pd.DataFrame) -> None:
    rows = []
    for *keys, before, after, change in table.to_numpy().tolist():
        shown = money if "cost" in str(keys[0]) else figure
        rows.append([*map(str, keys), shown(before), shown(after), "+" * (change > 0) + shown(change)])
    if rows:
        print(f"{title}:")
        print_table(list(table.columns), rows, _REST)


def _shown(value: Any, name: str) -> str:
    if isinstance(value, dict):
        return listing(f"{figure(gbps)} Gb/s on {stops}" for stops, gbps in value.items()) or "direct"
    if isinstance(value, list):
        return route(value) if name == "path" else listing((_shown(own, "path") for own in value), 3) or "none"
    return (
        figure(value, ",.8g" if "year" not in name else "g")
        if value is None or isinstance(value, float)
        else str(value)
    )


def _how(name: str, before: Any, after: Any) -> str:
    if name != "demands":
        return f"{name} {_shown(before, name)} → {_shown(after, name)}"
    changes = {"now may carry": set(after) - set(before), "no longer carries": set(before) - set(after)}
    return "; ".join(f"{words} {listing(sorted(names))}" for words, names in changes.items() if names)


def _what(row: dict[Any, Any]) -> str:
    """Describe a lightpath or a service by what it is, or else by what it was."""
    side = "before" if row["change"] == "removed" else "after"
    if "failure" not in row:
        return f"{demand_title((row['source'], row['target'], row['name']))}, {figure(row[f'asked_gbps_{side}'])} Gb/s"
    place = f"{route(row[f'path_{side}'])} at {row[f'center_thz_{side}']:.8g} THz, {row[f'mode_{side}']}"
    return f"{row['name']!r}, " * bool(row["name"]) + place + f", when {row['failure']} fails" * bool(row["failure"])


def _print_changes(title: str, table: pd.DataFrame) -> None:
    rows, has_years = [], "year" in table and table["year"].max() > 1
    for row in sorted(table.to_dict("records"), key=lambda row: row["changed"] == ["demands"]):
        changes = (_how(name, row[f"{name}_before"], row[f"{name}_after"]) for name in row["changed"])
        rows.append([row["change"], _what(row), str(row["year"]) if has_years else "", "; ".join(changes)])
    if rows:
        print(f"{title}: {', '.join(f'{count:,} {own}' for own, count in table['change'].value_counts().items())}.")
        print_table(["change", title.casefold()[:-1], "from year", "how"], rows, _REST)
