"""Repairs a plan in which a few node pairs fall short of their demand, by greedy insertion.

After the refinement has fitted modes and powers to a layout, a few pairs usually hold the throughput down. Each of them
gets one more connection in the widest gap of the spectrum, the worst first, and the rest of the plan stays as it is.
The SNR is not checked here, since the caller fits the modes and positions again.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.problem import needed
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.fit import Fit
from jesm.optimise.spacing.placing import Placer, SlotRule

# Powers spread a shortfall over all pairs, so those with this much of the criticality get help. More is quicker,
# and adds lightpaths that were not needed.
_HELPED_CRITICALITY = 0.3


def repaired(fit: Fit, need_gbps: Array, spares: Candidates, by_criticality: bool) -> Lightpaths | None:
    """Add one of the `spares` for each pair that limits the throughput, or return None if none finds room.

    With `by_criticality` those pairs are the ones that the power optimisation favours most, and otherwise those that
    lack capacity.
    """
    if by_criticality:
        criticality = fit.pair_criticality()
        order = np.argsort(-criticality, kind="stable")
        short, state = order[: 1 + np.searchsorted(np.cumsum(criticality[order]), _HELPED_CRITICALITY)], fit.state()
    else:  # what the need can spare makes room
        served = fit.capacity_gbps() / np.maximum(need_gbps, 1e-300)
        short = np.flatnonzero((served < 1) & (need_gbps > 0))
        short = short[np.argsort(served[short], kind="stable")]
        state = fit.state().keep(needed(fit.pair, fit.rate_gbps(), need_gbps))
    placer, gap_gbps = Placer(fit.case, state, spares, SlotRule.WIDEST_GAP), need_gbps - fit.capacity_gbps()
    for pair in short.tolist():
        wanted_gbps = gap_gbps[pair] if fit.case.settings.counts_cost and gap_gbps[pair] > 0 else np.inf
        any(map(placer.add, placer.ranked(pair, wanted_gbps)))
    more = placer.result()
    return None if more is state else more
