"""Report the columns, attributes and sheets of a file that were not read.

All of them get a note. Those that could change the plan also get a warning, but not those that plainly only describe,
such as a comment or an owner.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

from jesm.base.errors import listing
from jesm.formats.source import Source, clean_name

Remedy = Callable[[list[str]], str]  # words the advice on what to do about these headings

# A heading only describes if it has one of these words, and no others but those of `_SUBJECTS`.
_DESCRIBING = re.compile(
    r"comments?|remarks?|notes?|descriptions?|names?|labels?|ids?|identifier|uid|uuid|index|key|ref|reference|ticket"
    r"|owner|vendor|supplier|manufacturer|provider|customer|contact|manager|author|requester|requested|technician|project|application"
    r"|colou?r|created|updated|modified|region|country|address|url|sku|modulation|fec|currency|graphics|consumption"
    r"|lon|lat|longitude|latitude"
)
_SUBJECTS = re.compile(
    r"link|cable|fib(re|er)|segment|section|span|route|circuit|service|demand|order|quote|contract|account|client|row"
    r"|channel|wave|och|mode|part|product|site|node|source|target|a|b|z|end|last|by|on|at|date|no|nr|number|power|w"
)
# A serial number or a row number only describes too.
_SERIAL_NUMBER = re.compile(r"(link|cable|circuit|service|demand|order|contract|part|serial|row|item) (no|nr|number)")
_ROW_NUMBER = re.compile(r"|no|nr|number|item|row|column [a-z]+|unnamed \d+")  # if its cells count upwards
_DESCRIBING_SHEET = re.compile(r"read ?me|cover|title|about|info|legend|instructions|contents|history|change ?log")


def words_of(heading: str) -> str:
    """Split a heading such as "LinkLabel" or "link_id" into words of lower case."""
    return re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", heading)).casefold().strip()


def _filled(values: Iterable[Any]) -> list[str]:
    return [text for value in values if value is not None and (text := clean_name(value)) not in ("", "-")]


def _counts_upwards(cells: list[str]) -> bool:
    if not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    return int(cells[0]) <= 1 and all(int(later) == int(earlier) + 1 for earlier, later in pairwise(cells))


def only_describes(heading: str, values: Iterable[Any]) -> bool:
    """Tell whether a plan would be the same whatever this column means. An empty one says nothing at all."""
    words, filled = words_of(heading), _filled(values)
    if not filled or _SERIAL_NUMBER.fullmatch(words):
        return True
    if _ROW_NUMBER.fullmatch(words):
        return _counts_upwards(filled)
    others = [word for word in words.split() if not _DESCRIBING.fullmatch(word)]
    return len(others) < len(words.split()) and all(map(_SUBJECTS.fullmatch, others))


def tell(
    source: Source,
    kind: str,
    unused: Mapping[str, Iterable[Any]],
    harmless: Iterable[str] = (),
    remedy: Remedy | None = None,
) -> None:
    """Note the headings that were not read, and warn of those that may change the plan.

    `unused` holds the values under each such heading, and `kind` says what the headings are, such as "columns".
    """
    named = [name for name, values in unused.items() if _filled(values) or not _ROW_NUMBER.fullmatch(words_of(name))]
    if named:
        source.note(f"these {kind} were not used: {listing(map(repr, named))}.")
    if doubtful := [name for name in named if name not in harmless and not only_describes(name, unused[name])]:
        warning = f"these {kind} were not used, and may change the answer: {', '.join(map(repr, doubtful))}."
        source.warn(f"{warning} {remedy(doubtful)}" if remedy else warning)


def tell_sheets(source: Source, names: list[str]) -> None:
    """Report the sheets of a workbook that hold something and that no reader used."""
    describing = [name for name in names if _DESCRIBING_SHEET.fullmatch(words_of(name))]
    tell(source, "sheets", {name: [name] for name in names}, describing, _sheet_remedy)


def _sheet_remedy(_: list[str]) -> str:
    return "To read a table from it, set traffic, modes, lit or prices to this workbook. Otherwise delete the sheet."
