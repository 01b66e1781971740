"""Whether it is proven that no plan exists, or that none serves every demand."""

import numpy as np

from jesm.optimise.case import Case
from jesm.optimise.explain.unreachable import Obstacles
from jesm.optimise.limits.ceiling import Ceiling
from jesm.optimise.routing.cuts import refusal

_TRIED_PAIRS = 200


def is_impossible(case: Case) -> bool:
    """On any routes, with any modes, frequencies and regenerators, at any power that the settings allow."""
    if case.inputs.no_basis:
        return False
    if refusal(case.plant):
        return True
    pairs, asks = case.pairs, case.settings.objective == "cost"
    allowed_gbps = pairs.demand.allows_gbps(np.zeros(pairs.count))
    wanting = allowed_gbps < pairs.total_gbps * (1 - 1e-9) if asks else allowed_gbps == 0
    reached = case.pairs_in_reach(case.reach.lone_nsr)
    obstacles, doubtful = Obstacles(case, case.reach.lone_nsr), np.flatnonzero(wanting & ~reached)[:_TRIED_PAIRS]
    if any(obstacles.of(pairs.source[pair], pairs.target[pair]).proven for pair in doubtful.tolist()):
        return True
    if not len(case.option_pair):
        return False
    ceiling_gbps = Ceiling(case, case.plant.chooses_psd).throughput_gbps()
    return ceiling_gbps < pairs.total_gbps * (1 - 1e-6) - 1e-5 if asks else ceiling_gbps == 0
