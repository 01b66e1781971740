"""Define the columns of a traffic table, and the words that their cells may hold."""

import re
from collections.abc import Sequence
from typing import Any

from jesm.formats.source import clean_name
from jesm.formats.tables.row import flag_of
from jesm.formats.tables.schema import END_SYNONYMS, SOURCE_HEADERS, TARGET_HEADERS, Heading, Schema, header_key
from jesm.formats.traffic import years
from jesm.formats.units import FRACTION, LATENCY, RATE, Quantity

# In place of `demand`, a table may have a column for each year, or one that counts the circuits of each rate.
IN_YEAR, OF_RATE = "demand of ", "circuits of "
_COUNTING = r"(?:#|no\.? of|number of|qty|count|x|circuits?|ports?|services?)"
_COUNTS_A_RATE = re.compile(rf"(?:{_COUNTING}[ _]?)?(\d+(?:[.,]\d)?[ _]?[a-z/]+?)(?:[ _(]+{_COUNTING}\)?)?", re.I)

# What a cell of `protected` may say beside yes and no, as `header_key` spells it. "11" is 1+1.
PROTECTION_SCHEMES = ("11", "protected", "dedicated", "sncp", "osncp")
RESTORATION_SCHEMES = ("restoration", "restored", "restorable")
NO_PROTECTION = ("none", "unprotected", "10")
# What a cell of `two_way` may say beside yes and no.
DIRECTIONS = dict.fromkeys(("twoway", "bidirectional", "both", "duplex"), True)
DIRECTIONS |= dict.fromkeys(("oneway", "unidirectional", "simplex"), False)


def scheme_of(cell: Any) -> str:
    """Give the protection scheme that a cell names, or nothing."""
    text = clean_name(cell)
    is_a_number = header_key(text).isdecimal() and "+" not in text
    is_known = header_key(text) in (*PROTECTION_SCHEMES, *RESTORATION_SCHEMES, *NO_PROTECTION)
    return header_key(text) if is_known and not is_a_number else ""


class TrafficSchema(Schema):
    """A TrafficSchema also accepts a column for each year, or for each rate of circuit, in place of `demand`."""

    def has_column(self, column: str) -> bool:
        return column.isdecimal() or super().has_column(column)

    def quantity_of(self, column: str) -> Quantity | None:
        return RATE if column.startswith(IN_YEAR) or column.isdecimal() else super().quantity_of(column)

    def headings(self, cells: Sequence[Any]) -> list[Heading | None]:
        """Say what each heading means. Years and rates count only where no heading plainly means the demand."""
        found = [
            Heading(f"{IN_YEAR}{int(each.column)}", each.unit_size) if each and each.column.isdecimal() else each
            for each in super().headings(cells)
        ]
        if not any(each and each.column == "source" for each in found):
            return found
        if any(each and each.column == "demand" and not each.is_synonym for each in found):
            return found
        for read in (self._year, self._rate):
            others = [
                None if each or self.is_ignored(cell) else read(cell) for each, cell in zip(found, cells, strict=True)
            ]
            if any(others):
                return [
                    other or (None if each and each.column == "demand" else each)
                    for each, other in zip(found, others, strict=True)
                ]
        return found

    def _year(self, cell: Any) -> Heading | None:
        if (year := years.year_of(cell)) is None:
            return None
        without_year = re.sub(r"\d+", " ", clean_name(cell))
        return self.with_stated_unit(Heading(f"{IN_YEAR}{year}"), without_year)

    def _rate(self, cell: Any) -> Heading | None:
        found = _COUNTS_A_RATE.fullmatch(clean_name(cell))
        amounts = RATE.amounts_in(found[1]) if found else []
        return Heading(f"{OF_RATE}{amounts[0]:g}") if amounts else None

    def missing(self, cells: Sequence[Any]) -> list[str]:
        has_demands = any(str(column).startswith((IN_YEAR, OF_RATE)) for column in self.named(cells))
        return [column for column in super().missing(cells) if column != "demand" or not has_demands]


SCHEMA = TrafficSchema(
    title="traffic",
    columns={
        "source": SOURCE_HEADERS,
        "target": TARGET_HEADERS,
        "demand": "traffic bandwidth volume rate capacity value weight share gbps gbs gbits tbps tbs mbps mbs",
        "unit": "",
        "count": "",
        "growth": "",
        "two_way": "",
        "client_gbps": "",
        "protected": "",
        "restored": "restore restorable restoration",
        "name": "servicename demandname",
        "via": "",
        "avoid": "",
        "max_latency_ms": "latencyms maxdelayms",
        "disjoint_from": "disjointwith diversefrom",
        "year": "fy fiscalyear planyear planningyear forecastyear",
    },
    synonyms={
        **END_SYNONYMS,
        "demand": "bitrate datarate speed portspeed clientrate servicerate circuitrate servicetype throughput bw "
        "requiredcapacity requiredbandwidth totalcapacity totalbandwidth totalbw totaltraffic totaldemand tbits mbits",
        "unit": "units uom unitofmeasure bandwidthunit capacityunit rateunit demandunit trafficunit",
        "count": "quantity qty circuits numberofcircuits noofcircuits circuitcount numberofservices noofservices "
        "servicecount numberofports portcount anzahl cantidad",
        "growth": "cagr growthrate annualgrowth yearlygrowth annualgrowthrate growthperyear growthpa",
        "protected": "protection resilience resiliency protectionscheme protectiontype protectedyn",
        "client_gbps": "clientsize",
        "two_way": "bidirectional bothways duplex directionality",
        "max_latency_ms": "maxlatency maximumlatency latencylimit maxdelay",
    },
    quantities={"demand": RATE, "client_gbps": RATE, "growth": FRACTION, "max_latency_ms": LATENCY},
    without_unit_column=("client_gbps",),
    can_read={
        "protected": lambda cell: flag_of(cell) is not None or bool(scheme_of(cell)),
        "two_way": lambda cell: flag_of(cell) is not None or header_key(cell) in DIRECTIONS,
    },
    required=("source", "target", "demand"),
    text=(
        "source",
        "target",
        "unit",
        "two_way",
        "protected",
        "restored",
        "name",
        "via",
        "avoid",
        "disjoint_from",
        "year",
    ),
)
