"""The paper's channel spacing optimisation as it stands: its LP, rounded to the grid."""

from dataclasses import replace

import numpy as np

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import program
from jesm.optimise.spacing.order import Order


def lp(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Where the LP is left out or gives no layout, the packed one stays, and a note says so."""
    order = Order(case, lightpaths)
    solved, note = program.solve(case, lightpaths, order, order.touching_gap, np.full(len(order.lower), np.inf))
    if solved is None:
        return lightpaths.with_note(note)
    return replace(lightpaths, first_slot=order.nearest(solved, order.touching_gap))
