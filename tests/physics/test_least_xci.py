"""The lower bound on a link's XCI, against searches over the carriers' positions that use the GN integral directly."""

import numpy as np
import pytest
from scipy.optimize import minimize

from jesm.physics import gn
from jesm.physics.least_xci import least_xci

HALF_SLOT_HZ = 6.25e9


def xci(xi, distance, baud_gbd, other_gbd):
    return 2 * gn.overlap_hz2(xi, distance * HALF_SLOT_HZ, baud_gbd * 1e9, other_gbd * 1e9)


def weighted_xci(xi, center, baud_gbd):
    """Σ R·x, with the centres in half slots."""
    each = xci(xi, np.abs(center[:, None] - center), baud_gbd[:, None], baud_gbd)
    return baud_gbd @ (each.sum(axis=1) - each.diagonal())


def bound_of(xi, kinds_gbd, widths, slots, pitch):
    table = xci(xi, np.arange(2 * slots + 1), kinds_gbd[:, None, None], kinds_gbd[:, None])
    bound = least_xci(table[None], kinds_gbd, widths, slots, pitch)

    def at(baud_gbd, trial_gbd):
        trial = np.array([trial_gbd])
        return baud_gbd @ bound.slope(trial, baud_gbd)[0] - bound.offset(trial)[0]

    return at


def layouts(widths, slots, first=0):
    """Every way to put carriers of these widths into the slots from `first` on, as lists of (kind, centre)."""
    if first >= slots:
        yield []
        return
    yield from layouts(widths, slots, first + 1)
    for kind, width in enumerate(widths):
        if first + width <= slots:
            yield from ([(kind, 2 * first + width), *rest] for rest in layouts(widths, slots, first + width))


@pytest.mark.parametrize("seed", range(6))
def test_no_layout_of_a_small_band_has_less(seed):
    random = np.random.default_rng(seed)
    xi, widths, slots = gn.xi_s2(0.2, random.choice([1.0, 4.0, 21.7])), random.integers(2, 6, 2), 11
    kinds_gbd = widths * 12.5 * random.uniform(0.4, 1.0, 2)
    at = bound_of(xi, kinds_gbd, widths, slots, random.integers(1, 30))
    for layout in filter(None, layouts(widths, slots)):
        kind, center = np.array(layout).T
        total_gbd, found = kinds_gbd[kind].sum(), weighted_xci(xi, center, kinds_gbd[kind])
        assert all(at(kinds_gbd[kind], share * total_gbd) <= found for share in (0.7, 1.0, 1.5)), layout


@pytest.mark.parametrize(("baud_gbd", "width", "count"), [(16, 2, 30), (16, 2, 18), (64, 6, 10), (64, 6, 6)])
def test_the_bound_lies_a_little_under_the_numerical_minimum(baud_gbd, width, count):
    xi, slots, each_gbd = gn.xi_s2(0.2, 21.7), 60, np.full(count, float(baud_gbd))
    even = np.linspace(width, 2 * slots - width, count)
    scale = weighted_xci(xi, even, each_gbd)
    least = minimize(
        lambda center: weighted_xci(xi, center, each_gbd) / scale,
        even,
        bounds=[(width, 2 * slots - width)] * count,
        constraints={"type": "ineq", "fun": lambda center: np.diff(center) - 2 * width},
        method="SLSQP",
    )
    at = bound_of(xi, each_gbd[:1], np.array([width]), slots, round(2 * slots / count))
    assert 0.85 * least.fun <= at(each_gbd, each_gbd.sum()) / scale <= least.fun
