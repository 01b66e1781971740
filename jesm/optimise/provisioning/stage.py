"""The two stages that choose lightpaths."""

from dataclasses import replace

import numpy as np

from jesm.optimise import diagnosis
from jesm.optimise.case import Case
from jesm.optimise.provisioning import provisioner
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.provisioning.robust import robust_modes
from jesm.optimise.records import Candidates, Lightpaths


def _lightpaths(case: Case, candidates: Candidates, packing: Packing) -> Lightpaths:
    order = np.lexsort((packing.slot, packing.candidate))
    chosen = packing.candidate[order]
    return case.lightpaths(candidates.route[chosen], candidates.mode[chosen], packing.slot[order])


def max_throughput(case: Case, candidates: Candidates) -> Lightpaths:
    """Choose lightpaths, and pack them into the first W_cur slots."""
    problem = Problem.of(case, candidates)
    packing, reason = Packing(), diagnosis.before_packing(case, problem)
    if not reason:
        packing = provisioner(case.settings).max_throughput(problem, case.settings)
        if not problem.throughput_gbps(packing):
            reason = diagnosis.after_packing(case, problem, packing)
    bound_gbps = packing.bound_gbps if np.isfinite(packing.bound_gbps) else None
    outcome = replace(candidates.outcome, reason=reason, bound_gbps=bound_gbps, timed_out=packing.timed_out)
    return replace(_lightpaths(case, candidates, packing), outcome=outcome).with_note(*packing.notes)


def remove_redundant(case: Case, candidates: Candidates, lightpaths: Lightpaths) -> Lightpaths:
    """The fewest lightpaths that keep the throughput, each in the most robust mode that does."""
    if lightpaths.outcome.reason:
        return lightpaths
    problem, carrier = Problem.of(case, candidates), case.carriers.of_mode
    packing = Packing(case.rows_of(candidates, lightpaths), lightpaths.packed_slot)
    packing = provisioner(case.settings).remove_redundant(problem, packing, case.settings)
    fewest = replace(_lightpaths(case, candidates, packing), outcome=lightpaths.outcome).with_note(*packing.notes)
    assumed = case.reach.assumed_nsr(candidates.outcome.step)[fewest.route, carrier[fewest.mode]]
    fewest = robust_modes(case, fewest, assumed, case.throughput_gbps(fewest))
    return fewest.with_outcome(timed_out=fewest.outcome.timed_out or packing.timed_out)
