"""These are the spacing strategies that the paper compares against: FIX, CAN and none.

Each takes lightpaths that the provisioner has packed side by side, and returns them with new first slots, in the same
order on every link. FIX puts the centres on a fixed grid. CAN keeps neighbours apart by one of a few candidate
spacings, which it draws at random (`can_random`), or by a distance between the least and the largest of them that the
spacing LP chooses (`can_opt`). A *gap* is the difference between two neighbours' first slots. A strategy that needs
more slots than the band has raises `NoRoomError`.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import NoRoomError, program
from jesm.optimise.spacing.order import Order
from jesm.settings import SLOT_GHZ


def none(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Leave the lightpaths as they were packed."""
    return lightpaths


def _within_band(case: Case, order: Order, first: Array, spacing: Array) -> Array:
    """Return these first slots, or raise `NoRoomError` if a carrier passes the top of its range."""
    top = np.argmax(first + order.width - order.high)
    needed, present = int(first[top] + order.width[top] - order.low[top]), int(order.high[top] - order.low[top])
    if needed > present:
        link = case.inputs.network.link_name(int(order.routes.row(int(top))[0]))
        raise NoRoomError(
            f"Spacing {case.settings.spacing!r} at {', '.join(f'{h * SLOT_GHZ:g}' for h in spacing)} GHz needs "
            f"{needed} slots, on {link} for one, and the band has {present}. "
            "Lower load or spacing_ghz, or use spacing 'cso'."
        )
    return first


def _spacing_slots(case: Case, default: Array) -> Array:
    """Return the setting `spacing_ghz` in slots, or `default` if it is not set."""
    given = case.settings.spacing_ghz
    return np.round(np.array(given) / SLOT_GHZ).astype(np.int64) if given else default


def fix(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Put the carriers' centres on a fixed grid, as low as they go.

    A carrier wider than the pitch passes over grid points, and one of an odd width sits half a slot up.
    """
    widest = case.carriers.slots.max(keepdims=True)
    order, pitch = Order(case, lightpaths), _spacing_slots(case, widest if case.settings.grid_ghz else widest + 1)
    first = order.lowest(order.touching_gap, int(pitch[0]))
    return replace(lightpaths, first_slot=_within_band(case, order, first, pitch))


def _candidates(case: Case) -> Array:
    """Return CAN's spacings in slots. By default they run from the narrowest carrier to just past the widest."""
    widths, step = case.carriers.slots, case.band.channel_slots
    return _spacing_slots(case, np.arange(widths.min(), widths.max() + 2 * step + 1, step))


def _limits(order: Order, least_gap: Array, most_slots: int) -> tuple[Array, Array]:
    """Return the upper limit on each gap, and the lowest layout within both limits.

    The limits are difference constraints, which Bellman-Ford solves. The upper limit holds between lightpaths that
    touch when packed: read literally, for all neighbours, it cannot be met where the packed layout has holes. Mixed
    widths or blocked ranges can make even that impossible; then the gaps that the lower limits alone force open are
    exempt.
    """
    lower, upper = order.lower, order.upper
    touching = order.packed[upper] - order.packed[lower] == order.touching_gap
    most_gap = np.where(touching, np.maximum(least_gap, order.gap_for(most_slots, most=True)), np.inf)
    loose = order.lowest(least_gap)
    first = loose.astype(float)
    while first.max() <= 2 * loose.max() + most_slots:  # Bellman-Ford, which runs away if the limits contradict
        before = first.copy()
        np.maximum.at(first, upper, first[lower] + least_gap)
        np.maximum.at(first, lower, first[upper] - most_gap)
        if (first == before).all():
            slots = first.astype(np.int64)
            if (slots + order.width > order.high).any() or order.holds(slots):
                return most_gap, slots
            break
    return np.maximum(most_gap, loose[upper] - loose[lower]), loose


def can_random(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Draw a candidate spacing for each lightpath, and keep it at least that far from its neighbours below."""
    order, spacing = Order(case, lightpaths), _candidates(case)
    drawn = np.random.default_rng(case.settings.seed).choice(spacing, len(order.packed))
    _, first = _limits(order, order.gap_for(drawn[order.upper]), int(spacing.max()))
    return replace(lightpaths, first_slot=_within_band(case, order, first, spacing))


def can_opt(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Solve the spacing LP with neighbours between the least and the largest candidate spacing apart.

    The lowest layout or an even stretch is returned instead if its least residual margin is better.
    """
    order, spacing = Order(case, lightpaths), _candidates(case)
    least_gap = order.gap_for(float(spacing.min()))
    most_gap, lowest = _limits(order, least_gap, int(spacing.max()))
    layouts = [_within_band(case, order, lowest, spacing)]
    solved, note = program.solve(case, lightpaths, order, least_gap, most_gap)
    for wanted in (solved, order.stretched(spacing.max() / order.width.max())):
        if wanted is not None:
            first = order.nearest(wanted, least_gap)
            if (first[order.upper] - first[order.lower] <= most_gap).all():
                layouts.append(first)
    return max(
        (replace(lightpaths, first_slot=first) for first in layouts),
        key=lambda layout: measures.least_margin_db(case, layout),
    ).with_note(note)
