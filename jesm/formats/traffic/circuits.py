"""Give the two-way circuits between two nodes one direction, so that they add up whichever end each names first.

A circuit is a row of traffic that takes its Gb/s in both directions. This module also warns where rows in opposite
directions may have been misunderstood.
"""

from collections import defaultdict

from jesm.base.errors import listing
from jesm.formats.source import Source
from jesm.formats.traffic.demands import Demand
from jesm.settings import Settings


def _by_pair(demands: list[Demand]) -> dict[frozenset[str], list[Demand]]:
    found = defaultdict(list)
    for entry in demands:
        if entry.demand:
            found[frozenset((entry.source, entry.target))].append(entry)
    return found


def in_one_direction(source: Source, demands: list[Demand], settings: Settings) -> list[Demand]:
    """Give all rows of a pair that has a circuit the direction of its first one-way row, or else of its first row."""
    if settings.two_way:  # a request of GNPy's that is bidirectional is one circuit
        demands = [entry for entry in demands if not entry.is_return]
        demands = [entry._replace(two_way=entry.two_way is not False) for entry in demands]
    first_end, mixed = {}, []
    for pair, own in _by_pair(demands).items():
        one_way = [entry for entry in own if not entry.two_way]
        if len(one_way) < len(own):
            first_end[pair] = (one_way or own)[0].source
            if len({entry.source for entry in one_way}) > 1:
                mixed.append(f"{own[0].source} – {own[0].target}")
    if mixed:
        source.warn(
            "where a pair has a two-way circuit, its one-way rows take their room in both directions too. These pairs "
            f"have such rows in both directions, so they may get more capacity than they need: {listing(mixed)}. "
            "Write two opposite one-way rows as one circuit of the larger."
        )
    turned = []
    for entry in demands:
        if first_end.get(frozenset((entry.source, entry.target)), entry.source) != entry.source:
            entry = entry._replace(source=entry.target, target=entry.source, via=entry.via[::-1], is_turned=True)
        turned.append(entry)
    return turned


def warn_of_directions(source: Source, demands: list[Demand], settings: Settings) -> None:
    """Warn where the rows of opposite directions may not mean what they are taken to. `demands` are as listed."""
    if settings.two_way:
        _warn_of_mirrored_rows(source, demands)
    elif settings.bidirectional or any(entry.two_way for entry in demands):
        _warn_of_shared_capacity(source, demands, settings)


def _size(entry: Demand) -> float:
    """Return a demand's largest value in any year."""
    return max((demand for _, demand in entry.by_year), default=entry.demand)


def _warn_of_mirrored_rows(source: Source, demands: list[Demand]) -> None:
    rows = [entry for entry in demands if entry.demand and entry.two_way is not False and not entry.is_return]
    listed = {(entry.source, entry.target, entry.demand, entry.label) for entry in rows}
    if listed and listed == {(target, start, *rest) for start, target, *rest in listed}:
        source.warn(
            "it lists every demand once in each direction, and two_way makes each of the two a circuit of its own. If "
            "they are the two directions of one circuit, set bidirectional in place of two_way."
        )


def _warn_of_shared_capacity(source: Source, demands: list[Demand], settings: Settings) -> None:
    """Warn where different services in opposite directions share the capacity of two-way lightpaths.

    Two rows with the same name, or with none, are taken to be the two directions of one service.
    """
    shared, examples = 0.0, []
    for own in _by_pair(demands).values():
        if any(entry.two_way for entry in own):
            continue
        directions = [[entry for entry in own if (entry.source == own[0].source) == same] for same in (True, False)]
        in_both = {entry.label for entry in directions[0]} & {entry.label for entry in directions[1]}
        out, back = ([entry for entry in rows if entry.label not in in_both] for rows in directions)
        if out and back and any(entry.two_way is None for entry in (*out, *back)):
            shared += min(sum(map(_size, out)), sum(map(_size, back)))
            examples.append(" and ".join(repr(rows[0].label or rows[0].where) for rows in (out, back)))
    if examples:
        shared *= settings.gbps_per_unit or 1.0
        source.warn(
            f"rows of different names run in opposite directions, and share {shared:,g} "
            f"Gb/s of capacity: {listing(examples, 3, '; ')}. If each row is a two-way circuit, set two_way to true. "
            "If they are one-way, give the table a column two_way that says no."
        )
