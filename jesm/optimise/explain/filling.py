"""Says in which year a forecast fills the network, and which links would have to grow."""

from collections import Counter, defaultdict

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.model.design import Channels
from jesm.model.findings import Limits, Shortfall
from jesm.optimise.case import Case

_FOR_GOOD = ("reach", "rules", "protection")  # the causes that no more spectrum would mend
_HAS_ROOM = 0.7  # a band of a link has room while no more of it is taken than this


def filling_notes(case: Case, channels: Channels, short: list[Shortfall], limits: Limits) -> list[str]:
    """Name the first year in which a forecast does not fit, and the links that would have to grow."""
    blocked = [each for each in short if each.cause not in _FOR_GOOD]
    if not blocked or len(case.inputs.years) == 1:
        return []
    year, network = blocked[0].year, case.inputs.network
    blocked = [each for each in blocked if each.year == year]
    unserved_gbps = sum(each.unserved_gbps for each in blocked)
    note = f"The network fills in year {year}, when this plan has no room for {unserved_gbps:,.6g} Gb/s."
    carries, has_room = network.links.carries(case.band.names), _has_room(case, channels)
    lacking, full = _lacking(case, blocked, carries, has_room), limits.bottleneck_links or []
    for band, links in lacking.items():
        note += (
            f" These links would have to get the band {case.band.names[band]}, since a transparent route needs its "
            f"band on every link: {listing(network.link_name(link) for link, _ in links.most_common())}."
        )
    if lacking:
        link_of = network.link_numbers()
        full = [own for own in full if not has_room[link_of[own.source, own.target, own.fibre]].any()]
        full = [own for own in full if carries[link_of[own.source, own.target, own.fibre]].all()]
    if names := dict.fromkeys(f"{link.source} → {link.target}" for link in full):
        note += f" These links would have to grow first, by a fibre or a band: {listing(names)}."
    return (
        [note] if case.settings.expansion else [note, "With prices and expansion, JESM chooses what to add, and when."]
    )


def _has_room(case: Case, channels: Channels) -> Array:
    """Tell whether each link has each band with room in it, by [link, band]."""
    taken, routes, modes = np.zeros((case.link_count, len(case.band.names))), channels.links, case.inputs.modes
    np.add.at(
        taken,
        (routes.values, channels.bands(case.band, modes)[routes.owners]),
        modes.slots[channels.mode][routes.owners],
    )
    slots = np.column_stack([case.grid.passband[:, low:high].sum(axis=1) for low, high in case.band.edges])
    return (slots > 0) & (taken <= _HAS_ROOM * slots)


def _lacking(case: Case, blocked: list[Shortfall], carries: Array, has_room: Array) -> dict[int, Counter[int]]:
    """Find for each blocked pair the route and band with room that the fewest links lack. Count those links by band."""
    names, options, found = case.inputs.network.nodes.name, case.options, defaultdict[int, Counter[int]](Counter)
    wanted, best = (
        {frozenset((each.source, each.target)) for each in blocked},
        dict[frozenset[str], tuple[int, Array]](),
    )
    for row in range(0 if carries.all() else len(options.source)):
        if (ends := frozenset(names[[options.source[row], options.target[row]]])) not in wanted:
            continue
        links = np.concatenate(options.paths(row))
        for band in np.flatnonzero((has_room | ~carries)[links].all(axis=0)).tolist():
            lacking = links[~carries[links, band]]
            if len(lacking) and (ends not in best or len(lacking) < len(best[ends][1])):
                best[ends] = band, lacking
    for band, links in best.values():
        found[band].update(case.grid.cable[links].tolist())
    return found
