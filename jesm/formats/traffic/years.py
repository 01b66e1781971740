"""Read the years of a traffic table, which has either a column for each year or a `year` column."""

import re
from collections.abc import Iterable
from typing import Any

from jesm.base.errors import listing
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.row import Row
from jesm.formats.traffic.demands import MOST_DEMAND, Demand

_UNIT = r"[kgtm]b(?:its?)?[p/]?s"
_WORD = rf"(?:demand|traffic|forecast|{_UNIT})"
_HEADING = re.compile(
    rf"(?:{_WORD}[ _(\[]*)*(?:(?:fy|year|yr|y)[ _]?)?(\d{{1,4}})(?:/(\d\d|\d{{4}})|[.,]0+)?[ef]?"
    rf"(?:[ _(\[]*{_WORD})*[)\]]?",
    re.I,
)
CALENDAR_YEAR = re.compile(r"(?<!\d)(?:19|20|21)\d\d(?!\d)")


def year_of(cell: Any) -> int | None:
    """Read 2027, FY2027, Year 3 or 2027 (Gb/s). FY27 is year 27, and 2027/28 is 2027. "Demand (10 Gb/s)" is no year."""
    text = clean_name(cell)
    if not (found := _HEADING.fullmatch(text)):
        return None
    if re.fullmatch(rf"(?:{_WORD}[ _(\[]*)*[\d.,]+[ _]?{_UNIT}.*", text, re.I) and not CALENDAR_YEAR.search(text):
        return None
    year = int(found[1])
    return year if found[2] is None or int(found[2]) % 100 == (year + 1) % 100 else None


def year_of_date(cell: Any) -> int | None:
    """Read a year, or the year of a date such as 2029-07-01, 1.7.2029 or Q3 2029."""
    years = set(CALENDAR_YEAR.findall(str(cell)))
    if (year := year_of(cell)) is None and len(years) == 1:
        return int(years.pop())
    return year


def across(row: Row, column_of: dict[int, str]) -> tuple[tuple[int, float], ...]:
    """Read a row's (year, demand) pairs from the columns of its years.

    A blank is 0 only until the demand has appeared. After that it could as well mean "as before", and is refused.
    """
    found: list[tuple[int, float]] = []
    for year, column in sorted(column_of.items()):
        if not row.has(column) and any(demand for _, demand in found):
            raise row.error(f"its demand of {year} is blank. Fill it in, with 0 if it has ended.")
        found.append((year, row.number(column, 0, MOST_DEMAND, 0.0)))
    if not any(map(row.has, column_of.values())):
        raise row.error("it has no demand in any year. Fill one in, or delete the row.")
    return tuple(found)


def own_year(row: Row) -> int:
    """Read the row's `year` column."""
    if (year := year_of(row.name("year"))) is None:
        raise row.error(f"year is {row.cells['year']!r}. Write a whole number, such as 2027.")
    return year


def joined(source: Source, entries: Iterable[Demand]) -> list[Demand]:
    """Join the rows that have the same name, and one year each, into one demand."""
    found: dict[object, Demand] = {}
    years_of: dict[tuple[str, str, str], set[int]] = {}
    for place, entry in enumerate(entries):
        ((year, _),) = entry.by_year
        years_of.setdefault((entry.name.casefold(), entry.source, entry.target), set()).add(year)
        if first := found.get(key := entry.name.casefold() or place):
            if year in dict(first.by_year):
                raise source.error(f"it repeats the year {year} of {entry.name!r}. Keep one row.", entry.where)
            figures = {name: getattr(first, name) for name in ("where", "demand", "by_year", "unit_sizes", "reference")}
            if entry._replace(**figures) != first:
                cause = f"the name, ends or rules of {entry.name!r} differ from those of {first.where}"
                raise source.error(f"{cause}. Repeat them in every year.", entry.where)
            entry = first.plus(entry)
        found[key] = entry
    every = set().union(*years_of.values())
    lapsing = [key for key, own in years_of.items() if any(year > min(own) for year in every - own)]
    if lapsing:
        names = listing((name or f"{start} → {end}" for name, start, end in lapsing), 3)
        source.warn(f"a row is the whole demand of its year, so these ask for nothing in years with no row: {names}.")
    return list(found.values())
