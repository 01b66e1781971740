"""The `lp` strategy is the paper's channel spacing optimisation as published, with no local search after it.

It takes lightpaths that the provisioner has packed side by side, solves the linear program of program.py for the
frequencies that maximise the least residual margin, and rounds them to the slot grid.
"""

from dataclasses import replace

import numpy as np

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import program
from jesm.optimise.spacing.order import Order


def lp(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Return the LP's layout. If the LP is left out or gives none, the packed one stays, and a note says so."""
    order = Order(case, lightpaths)
    solved, note = program.solve(case, lightpaths, order, order.touching_gap, np.full(len(order.lower), np.inf))
    if solved is None:
        return lightpaths.with_note(note)
    return replace(lightpaths, first_slot=order.nearest(solved, order.touching_gap))
