import itertools

import numpy as np
import pytest

from jesm.base.arrays import Ragged
from tests.helpers import case_of


@pytest.mark.parametrize(
    ("slots", "baud", "expected"),
    [(60, 16, 3.484), (60, 32, 3.092), (60, 64, 3.439), (240, 16, 4.453), (240, 32, 4.144), (240, 64, 4.707)],
)
def test_worst_case_margin(slots, baud, expected):
    case = case_of("ring4", physics="paper", slots=slots, baud_gbd=baud, psd_uw_per_ghz=25)
    assert case.reach.worst_margin_db == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("slots", "expected"), [(320, 15.45), (240, 15.75)])
def test_logon(slots, expected):
    assert case_of("ring4", physics="paper", slots=slots, baud_gbd=16).psd == pytest.approx(expected, abs=0.011)


def test_worst_case_is_the_worst_of_every_placement():
    slots = 14
    case = case_of("ring4", physics="paper", slots=slots, psd_uw_per_ghz=1)
    worst = np.zeros(3)
    for count in range(2, 8):
        for widths in itertools.product((2, 4, 6), repeat=count):
            if sum(widths) <= slots:
                carrier = np.array(widths) // 2 - 1
                first = np.cumsum(widths) - widths
                xci = case.physics.noise(Ragged.of([[0]] * count), 14 * carrier, first, np.ones(count)).xci
                np.maximum.at(worst, carrier, xci)
    assert case.line_system.worst_xci[0] == pytest.approx(worst)
