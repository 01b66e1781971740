"""Changes the additions of a network that has been searched: to more where its design is short, or to fewer."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jesm.costs.builds import builds_of
from jesm.costs.prices import Prices
from jesm.model.design import Design
from jesm.model.expansion import Additions
from jesm.model.inputs import Inputs
from jesm.planning.expansion.networks import every_addition_in_place, room_for_pairs
from jesm.planning.runs import Search
from jesm.settings import Settings

_FULL = 0.85  # a cable counts as full if it is at least this near to the fullest


def with_fuller_cables_doubled(search: Search, design: Design, inputs: Inputs, settings: Settings) -> Additions:
    """Give each of the fullest cables, and each that some restoration found full, one more pair with all its bands."""
    problem, channels, case = search.problem, design.lightpaths, search.runs.direct.case
    links, count = inputs.network.links, len(problem.link)
    cable = links.pair[links.original[problem.link]]  # of each link that was searched
    used = channels.links.by_value(inputs.modes.slots[channels.mode], count)
    fill = np.bincount(cable, used) / np.maximum(np.bincount(cable, case.grid.passband.sum(axis=1)), 1)
    is_short = any(design.outcome.unserved_by_year)
    full = set(np.flatnonzero(is_short & (fill >= _FULL * fill.max()) & (fill > 0)).tolist())
    full |= {int(cable[link]) for failure in design.failures if failure.unrestored for link in failure.full_links}
    rows, room, taken = search.variant.additions.rows, room_for_pairs(inputs, settings), defaultdict(set)
    for link, copy, _ in rows:
        taken[link].add(copy)
    for link, _, band in every_addition_in_place(inputs, settings).rows:
        free = [copy for copy in range(1, room[link] + 1) if copy not in taken[link]]
        if link in full and free:
            rows.append((link, free[0], band))
    return Additions.of(rows)


def with_one_build_fewer(search: Search, design: Design, inputs: Inputs, settings: Settings) -> Iterator[Additions]:
    """Yield what the design builds, with each build in turn left out, the dearest first."""
    problem, prices = search.problem, Prices(search.problem.inputs, settings)
    builds, pair = builds_of(design, prices), inputs.network.links.pair[problem.link]
    built = list(zip(pair[builds.link].tolist(), problem.copy[builds.link].tolist(), builds.band.tolist(), strict=True))
    link, band = np.nonzero(problem.inputs.network.links.to_build(prices.band.names))
    free = set(search.variant.additions.rows) - set(zip(pair[link], problem.copy[link], band, strict=True))
    for left_out in np.argsort(-prices.in_search(builds.price), kind="stable").tolist():
        yield Additions.of([*free, *built[:left_out], *built[left_out + 1 :]])
