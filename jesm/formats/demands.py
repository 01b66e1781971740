"""What every reader of traffic shares: finding a demand's nodes, and adding demands up by pair."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from jesm.base.errors import listing, suggestion
from jesm.formats.source import Source

MOST_DEMAND = 1e18
Pair = tuple[str, str]


class Demand(NamedTuple):
    """As the file gives it."""

    where: str
    source: str
    target: str
    demand: float
    protected: bool | None = None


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


def add_up(source: Source, entries: Iterable[Demand], names: NodeNames) -> tuple[dict[Pair, float], dict[Pair, bool]]:
    """By ordered pair of node names: the demand, and whether it is protected, where the file says."""
    demands: dict[Pair, float] = {}
    first: dict[Pair, Demand] = {}
    places = []
    for entry in entries:
        pair = names.node(source, entry.source, entry.where), names.node(source, entry.target, entry.where)
        if pair[0] == pair[1] and entry.demand > 0:
            cause = f"it is a self-loop, with demand from {entry.source!r} to itself. Set it to 0."
            raise source.error(cause, entry.where)
        if first.setdefault(pair, entry).protected != entry.protected:
            cause = f"it repeats the pair of {first[pair].where}, but protected differs. Make them agree."
            raise source.error(cause, entry.where)
        if pair in demands:
            source.note("demands that repeat a pair were added up.")
        demands[pair] = demands.get(pair, 0.0) + entry.demand
        places.append(entry.where)
    if not any(demands.values()):
        rows = f"{places[0]} to {places[-1]}" if places else ""
        raise source.error("every demand is zero, so there is nothing to plan. Give a pair a positive demand.", rows)
    if not any(demands.get((end, start)) for (start, end), demand in demands.items() if demand):
        source.note("it lists no demand in both directions, so each is planned and counted only as written.")
    return demands, {pair: entry.protected for pair, entry in first.items() if entry.protected is not None}
