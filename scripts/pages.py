"""Writes measured tables into the manual, between `<!-- begin NAME -->` and `<!-- end NAME -->`."""

import re
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parent.parent / "docs"


def row(*cells: Any) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def head(*cells: str) -> str:
    return f"{row(*cells)}\n{row(*['---'] * len(cells))}"


def fill(page: str, name: str, text: str) -> None:
    path = DOCS / page
    marked = re.compile(rf"(<!-- begin {re.escape(name)} -->\n).*?(<!-- end {re.escape(name)} -->)", re.DOTALL)
    filled, count = marked.subn(lambda found: f"{found[1]}{text.strip()}\n{found[2]}", path.read_text(encoding="utf-8"))
    if count != 1:
        raise LookupError(f"{path} must have the markers of {name!r} exactly once.")
    path.write_text(filled, encoding="utf-8")


if __name__ == "__main__":
    from jesm.commands.settings import reference_tables

    fill("settings.md", "settings", reference_tables())
