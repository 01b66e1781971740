"""Define a demand as its file gives it, and what all readers of traffic share: checks of units and node lookup."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jesm.base.errors import listing, suggestion
from jesm.formats.source import Source
from jesm.formats.units import RATE, states_a_multiple
from jesm.settings import Settings

MOST_DEMAND = 1e18
_COUNTING = re.compile(r"\b(wavelengths|waves|lambdas|lightpaths|channels|circuits|ports|number of|no\. of)\b|λ", re.I)


class Mention(NamedTuple):
    """A Mention is a place or another demand that a routing rule names. A `loose` one is only a preference."""

    name: str
    loose: bool = False


class Demand(NamedTuple):
    """A Demand is one entry of traffic as its file gives it, with nodes and rules still as names."""

    where: str
    source: str
    target: str
    demand: float
    protected: bool | None = None
    name: str = ""
    via: tuple[Mention, ...] = ()
    avoid: tuple[Mention, ...] = ()
    max_latency_ms: float = math.inf
    disjoint_from: tuple[Mention, ...] = ()
    restored: bool | None = None
    is_return: bool = False  # it is the return direction of the two-way request before it, whose name it shares
    by_year: tuple[tuple[int, float], ...] = ()  # a forecast's (year, demand) pairs; `demand` is then their sum
    # The sizes in Gb/s of the units that its figures were stated in, with None for no unit. They are converted already.
    unit_sizes: frozenset[float | None] = frozenset()
    growth: float | None = None
    names_its_protection: bool = False  # its cell says 1+1, and not merely yes
    two_way: bool | None = None
    client_gbps: float | None = None
    is_turned: bool = False  # its ends and its `via` are the reverse of what its file says
    reference: str = ""  # the customer or the circuit, from a column that is not read as its name

    @property
    def label(self) -> str:
        return self.name or self.reference

    def plus(self, other: "Demand") -> "Demand":
        return self._replace(
            demand=self.demand + other.demand,
            by_year=self.by_year + other.by_year,
            unit_sizes=self.unit_sizes | other.unit_sizes,
            two_way=self.two_way or other.two_way,
        )

    def scaled(self, factor: float) -> "Demand":
        by_year = tuple((year, float(f"{demand * factor:.14g}")) for year, demand in self.by_year)
        return self._replace(demand=float(f"{self.demand * factor:.14g}"), by_year=by_year)


def in_units_of_traffic(source: Source, demands: list[Demand], settings: Settings) -> list[Demand]:
    """Undo the conversion to Gb/s where `gbps_per_unit` says what the file's one unit is, so that it counts once."""
    sizes = {size or 1.0 for entry in demands if entry.demand for size in entry.unit_sizes}
    if settings.gbps_per_unit is None or sizes <= {1.0}:
        return demands
    if len(sizes) > 1:
        source.note("its demands have several units, so they were converted to Gb/s before gbps_per_unit applies.")
        return demands
    size = sizes.pop()
    if not math.isclose(size, settings.gbps_per_unit) and settings.objective == "cost":
        source.warn(
            f"it states that a figure of 1 is {size:g} Gb/s, but gbps_per_unit makes that {settings.gbps_per_unit:g} "
            "Gb/s. Unset gbps_per_unit to plan the demands as they are stated."
        )
    return [entry.scaled(1 / size) for entry in demands]


def warn_of_doubtful_units(source: Source, demands: list[Demand], texts: list[str], settings: Settings) -> None:
    """Warn if a table's titles and headings, `texts`, suggest that its figures are not in the unit read."""
    if settings.gbps_per_unit is not None or settings.objective != "cost":
        return
    if in_bytes := [text for text in texts if re.search(r"[MGT]B(/s|ps)|(?i:[mgt]bytes?|[mgt]o/s)", text)]:
        source.warn(f"{in_bytes[0]!r} may mean bytes, and its figures were read as bits. If so, convert them.")
    if multiples := [text for text in texts if states_a_multiple(text) or re.search(r"[(\[][Mk][)\]]", text)]:
        source.warn(
            f"{multiples[0]!r} may mean thousands or millions, and its figures were not multiplied. Set gbps_per_unit "
            "to the Gb/s that a figure of 1 stands for."
        )
    elif any(size is not None for entry in demands for size in entry.unit_sizes):
        return
    elif naming := [text for text in texts if any(RATE.amounts_in(text))]:
        source.warn(
            f"its figures were read as Gb/s, although it says {naming[0]!r}. If they count circuits of that rate, set "
            f"gbps_per_unit to {RATE.amounts_in(naming[0])[0]:g}. Otherwise write Gb/s in the heading or the corner."
        )
    elif counting := [text for text in texts if _COUNTING.search(text)]:
        source.warn(
            f"its figures were read as Gb/s, although it says {counting[0]!r}. If they are counts, set gbps_per_unit "
            "to the rate of one. Otherwise write Gb/s in the heading or the corner."
        )


def _site(name: str) -> str:
    """Return the site in an element's name, in lower case. GNPy names elements "trx Brest" and "roadm Brest"."""
    return re.sub("^(trx|roadm) ", "", name.casefold())


class NodeNames:
    """NodeNames finds a node by its name, by an alias, in any letter case, or by its site, in that order."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, str]) -> None:
        self.names = sorted(names)
        self._exact = {**aliases, **{name: name for name in self.names}}
        self._folded: dict[str, set[str]] = defaultdict(set)
        self._sites: dict[str, set[str]] = defaultdict(set)
        for name, node in self._exact.items():
            self._folded[name.casefold()].add(node)
            self._sites[_site(name)].add(node)

    def __contains__(self, name: str) -> bool:
        return _site(name) in self._sites

    def node(self, source: Source, name: str, where: str) -> str:
        if name in self._exact:
            return self._exact[name]
        for matches, how in (
            (self._folded.get(name.casefold(), set()), "letter case"),
            (self._sites.get(_site(name), set()), "a leading 'trx' or 'roadm'"),
        ):
            if len(matches) == 1:
                source.note(f"node names were matched without regard to {how}.")
                return next(iter(matches))
        hint = suggestion(name, self.names) or f" Its nodes are {listing(self.names)}."
        raise source.error(f"the network has no node {name!r}.{hint}", where)
