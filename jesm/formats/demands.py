"""What every reader of traffic shares: a demand as its file gives it, and finding its nodes."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jesm.base.errors import listing, suggestion
from jesm.formats.source import Source

MOST_DEMAND = 1e18


class Mention(NamedTuple):
    """A place or another demand, as a rule names it."""

    name: str
    loose: bool = False


class Demand(NamedTuple):
    """As the file gives it."""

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
    is_way_back: bool = False  # of the two-way request before it, whose name it shares
    by_year: tuple[tuple[int, float], ...] = ()  # of a forecast, whose `demand` is then their sum


def _site(name: str) -> str:
    """GNPy calls a site's elements "trx Brest" and "roadm Brest"."""
    return re.sub("^(trx|roadm) ", "", name.casefold())


class NodeNames:
    """Finds a node by its name, by an alias, in any letter case, or by its site; in that order."""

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
