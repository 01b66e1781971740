"""Help the few pairs that fall short, and leave the rest of the plan as it is."""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.problem import needed
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.fit import Fit
from jesm.optimise.spacing.placing import Placer

# Powers spread a shortfall over all pairs, so those with this much of the criticality get help. More is quicker,
# and adds lightpaths that were not needed.
_HELPED_CRITICALITY = 0.3


def repaired(fit: Fit, need_gbps: Array, spares: Candidates, by_criticality: bool) -> Lightpaths | None:
    """With one more connection for each pair that holds the fit back, where there is room for one."""
    if by_criticality:
        criticality = fit.pair_criticality()
        order = np.argsort(-criticality, kind="stable")
        short, state = order[: 1 + np.searchsorted(np.cumsum(criticality[order]), _HELPED_CRITICALITY)], fit.state()
    else:  # what the need can spare makes room
        served = fit.capacity_gbps() / np.maximum(need_gbps, 1e-300)
        short = np.flatnonzero((served < 1) & (need_gbps > 0))
        short = short[np.argsort(served[short], kind="stable")]
        state = fit.state().keep(needed(fit.pair, fit.rate_gbps(), need_gbps))
    placer, gap_gbps = Placer(fit.case, state, spares), need_gbps - fit.capacity_gbps()
    for pair in short.tolist():
        wanted_gbps = gap_gbps[pair] if fit.case.settings.counts_cost and gap_gbps[pair] > 0 else np.inf
        any(map(placer.add, placer.ranked(pair, wanted_gbps)))
    more = placer.result()
    return None if more is state else more
