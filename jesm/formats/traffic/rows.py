"""Read traffic from rows of source, target and demand, perhaps by year. Failing that, look for a square matrix."""

import math
import re
from collections.abc import Iterable

from jesm.base.errors import InputError, listing
from jesm.formats import unused
from jesm.formats.source import Source, clean_name
from jesm.formats.tables import missing
from jesm.formats.tables.row import BLANKS, Row
from jesm.formats.tables.schema import header_key
from jesm.formats.tables.sheets import Sheet
from jesm.formats.tables.table import Table, find_table
from jesm.formats.traffic import matrix, years
from jesm.formats.traffic import traffic_columns as columns
from jesm.formats.traffic.demands import MOST_DEMAND, Demand, Mention, NodeNames, warn_of_doubtful_units
from jesm.formats.traffic.traffic_columns import IN_YEAR, OF_RATE, SCHEMA
from jesm.formats.units import FRACTION
from jesm.settings import Settings

_REFERENCE = re.compile(r"(customer|circuit|service|order)( name| id| ref| reference| no| number)?")
_USUAL_RATES = {1, 10, 25, 40, 50, 100, 200, 400, 800}
_MOST_GROWTH = 2.0  # a larger figure with no % sign is more likely a percentage than a fraction


def has_header(sheet: Sheet, settings: Settings) -> bool:
    return SCHEMA.with_choices(settings).header_index(sheet) is not None


def read(source: Source, sheets: list[Sheet], names: NodeNames, settings: Settings) -> Iterable[Demand]:
    schema = SCHEMA.with_choices(settings)
    if table := find_table(source, sheets, schema, settings.decimal):
        demands = _Reader(table).demands()
        of_demands = [own for name, own in table.headings.items() if name == "demand" or name.startswith(IN_YEAR)]
        warn_of_doubtful_units(source, demands, [*table.titles, *of_demands], settings)
        return demands
    found = [square for sheet in sheets if (square := matrix.find(sheet, names))]
    titled = [square for square in found if square.sheet.name.casefold() == schema.title]
    if len(found := titled or found) == 1:
        try:
            return matrix.read(source, found[0], names, settings)
        except InputError:
            # Where nodes are numbered, a row of figures under a header can pass for the top of a matrix.
            header = missing.likely_header(sheets, schema)
            if header is None or header[0].rows[header[1]][0] >= found[0].header_number:
                raise
            if len(schema.missing(header[0].rows[header[1]][1])) > 1:
                raise
    raise missing.no_table(
        source,
        sheets,
        schema,
        "Traffic may also be one square matrix, with the network's node names along its top and down its side. In a "
        "workbook, name its sheet 'traffic'.",
    )


class _Reader:
    """A _Reader converts the rows of a traffic table to demands, after refusing headings that are ambiguous."""

    def __init__(self, table: Table) -> None:
        self.table, self.source, headings = table, table.source, table.headings
        self.column_of_year = {int(name.removeprefix(IN_YEAR)): name for name in headings if name.startswith(IN_YEAR)}
        self.rate_of_column = {name: float(name.removeprefix(OF_RATE)) for name in headings if name.startswith(OF_RATE)}
        self.has_year_column = any(row.has("year") for row in table)
        self.names_schemes = any(columns.scheme_of(row.cells.get("protected", "")) for row in table)
        self.references = [heading for heading in table.unread if _REFERENCE.fullmatch(unused.words_of(heading))]
        self._check_years_and_rates()
        self._check_percentages()
        self.is_counted = self._is_counted()

    def _check_years_and_rates(self) -> None:
        table, source = self.table, self.source
        dated = [heading for heading in table.unread if years.CALENDAR_YEAR.search(heading)]
        if self.column_of_year and (dated or "year" in table.headings):
            raise source.error(
                f"it has a column for each year, and also {(dated or ['year'])[0]!r}. Head a column of demands with "
                "its year alone, such as 2027, and any other with no year."
            )
        if dated:
            source.warn(
                f"the column {dated[0]!r} is not a year of the forecast, since the table has a column of demands."
            )
        in_years = [table.headings[name] for name in self.column_of_year.values()]
        of_rates = [table.headings[name] for name in self.rate_of_column]
        bare = {int(heading) for heading in in_years if heading.isdecimal()}
        may_be_rates = bool(bare) and bare <= _USUAL_RATES and max(bare) >= 40
        may_be_years = {1.0, 2.0} <= set(self.rate_of_column.values())
        if may_be_rates or may_be_years:
            raise source.error(
                f"the columns {listing(map(repr, in_years + of_rates))} could be years, or count circuits of those "
                "rates. Head a year such as 'Year 1', and a count such as '100G circuits'."
            )
        if of_rates:
            source.note(f"the columns {listing(map(repr, of_rates))} count circuits of those rates.")

    def _check_percentages(self) -> None:
        """Refuse small figures under a growth heading with %, since a spreadsheet may export 35% as 0.35."""
        rows = [row for row in self.table if row.has("growth")]
        if not rows or rows[0].measures["growth"].heading_size is None:
            return
        bare = [row for row in rows if row.cells["growth"] not in BLANKS and not FRACTION.split(row.cells["growth"])[1]]
        figures = [abs(row.number("growth", -math.inf, math.inf)) for row in bare]
        if 0 < max(figures, default=0.0) < 0.01:
            raise self.source.error(
                f"every figure under {self.table.headings['growth']!r} is below 1, so 0.3 could be 0.3% or 30%. "
                "Write the % sign in each cell, or head a column of fractions growth."
            )

    def _is_counted(self) -> bool:
        """Tell whether the count multiplies the demand, which might be the total of its circuits already."""
        headings, schema = self.table.headings, self.table.schema
        if "count" not in headings:
            return False
        if "count" in schema.chosen or headings["count"].casefold() == "count":
            return True
        demand, count = headings.get("demand", "the demand"), headings["count"]
        line = missing.columns_line(schema.title, {"count": count})
        if re.search(r"\b(total|aggregated?|sum)\b", unused.words_of(demand)):
            self.source.warn(f"{count!r} was not used, since {demand!r} is a total. To multiply them, set `{line}`.")
            return False
        if re.search("rate|speed|type", demand, re.I):
            self.source.note(f"each demand is {demand!r} times {count!r}.")
        else:
            ignoring = missing.columns_line(schema.title, {"ignore": [count]})
            self.source.warn(
                f"each demand was read as {demand!r} times {count!r}. If that is right, set `{line}`. If {demand!r} "
                f"is a total, set `{ignoring}`."
            )
        return True

    def demands(self) -> list[Demand]:
        found = [self._demand(row) for row in self.table]
        return years.joined(self.source, found) if self.has_year_column else found

    def _demand(self, row: Row) -> Demand:
        count = _count(row, "count", 1.0) if self.is_counted else 1.0
        by_year: tuple[tuple[int, float], ...] = ()
        if self.column_of_year:
            by_year = tuple((year, count * gbps) for year, gbps in years.across(row, self.column_of_year))
            gbps = sum(own for _, own in by_year)
        else:
            gbps = count * self._gbps(row)
            by_year = ((years.own_year(row), gbps),) if self.has_year_column else ()
        if gbps > MOST_DEMAND * max(1, len(by_year)):
            raise row.error(f"its count makes a demand of {gbps:g}, past the limit of {MOST_DEMAND:g}. Correct it.")
        via, avoid, others = (tuple(map(Mention, row.names(column))) for column in ("via", "avoid", "disjoint_from"))
        protected, restored = self._resilience(row)
        return Demand(
            where=row.where,
            source=row.name("source"),
            target=row.name("target"),
            demand=gbps,
            protected=protected,
            name=row.name("name", ""),
            via=via,
            avoid=avoid,
            max_latency_ms=row.number("max_latency_ms", 0, 1e9, math.inf),
            disjoint_from=others,
            restored=restored,
            by_year=by_year,
            unit_sizes=self._unit_sizes(row),
            growth=_growth(row),
            names_its_protection=bool(protected and columns.scheme_of(row.cells["protected"])),
            two_way=_two_way(row),
            client_gbps=None if row.cells.get("client_gbps", "") in BLANKS else row.number("client_gbps", 0.001, 1e6),
            reference=" ".join(filter(None, (clean_name(row.unread.get(own, "")) for own in self.references))),
        )

    def _gbps(self, row: Row) -> float:
        if not self.rate_of_column:
            return row.number("demand", 0, MOST_DEMAND)
        return sum(rate_gbps * _count(row, column, 0.0) for column, rate_gbps in self.rate_of_column.items())

    def _unit_sizes(self, row: Row) -> frozenset[float | None]:
        if self.rate_of_column:
            return frozenset([1.0])
        filled = filter(row.has, self.column_of_year.values() or ["demand"])
        return frozenset(row.unit_size(column, row.cells[column]) for column in filled)

    def _resilience(self, row: Row) -> tuple[bool | None, bool | None]:
        """Read whether a demand is protected and whether restored. Among named schemes, a blank is unprotected."""
        scheme, restored = columns.scheme_of(row.cells.get("protected", "")), row.flag("restored")
        if scheme in columns.RESTORATION_SCHEMES:
            return False, restored is not False
        if scheme:
            return scheme in columns.PROTECTION_SCHEMES, restored
        protected = row.flag("protected")
        return bool(protected) if self.names_schemes else protected, restored


def _count(row: Row, column: str, blank: float) -> float:
    if row.cells.get(column, "") == "" or (row.cells[column] in BLANKS and not blank):
        return blank
    if not (count := row.number(column, 0, 1e9)).is_integer():
        raise row.error(f"{column} is {count:g}. Give a whole number.")
    return count


def _two_way(row: Row) -> bool | None:
    word = header_key(row.cells.get("two_way", ""))
    return columns.DIRECTIONS[word] if word in columns.DIRECTIONS else row.flag("two_way")


def _growth(row: Row) -> float | None:
    if (cell := row.cells.get("growth", "")) in BLANKS:
        return None
    growth = row.number("growth", -0.999999, 1e6)
    has_unit = row.unit_size("growth", cell) is not None
    if growth > (10 if has_unit else _MOST_GROWTH):
        raise row.error(f"growth is {cell!r}, which would be {growth:.0%} a year. Write 35% as 35% or as 0.35.")
    if growth >= 1 and not has_unit:
        row.source.warn(f"a growth with no % sign is a fraction, so {growth:g} was read as {growth:.0%} a year.")
    return growth
