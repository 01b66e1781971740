"""The paper's five stages: tables in, tables out. The workflow and `jesm.plan` both call these.

A stage that cannot go on passes along its cause in `info["reason"]`, and the later stages leave it be.
"""

from dataclasses import replace

import numpy as np

from jesm.optimise import diagnosis
from jesm.optimise.case import Candidates, Case, Lightpaths
from jesm.optimise.provisioning import provisioner
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.provisioning.robust import robust_modes
from jesm.optimise.spacing import NoRoomError, strategy
from jesm.physics.snr import Q_TOLERANCE_DB


def precalc(case: Case, step: int) -> Candidates:
    """The fastest mode that each route and carrier can use under this step's margin."""
    worst_db = float(case.worst_margin_db[case.route_pair >= 0].max(initial=0.0))
    margin_db = max(0.0, worst_db - step * case.settings.margin_step_db)
    candidates = case.candidates(case.best_modes(case.assumed_nsr(step)))
    return replace(candidates, info={"step": step, "margin_db": margin_db})


def _lightpaths(case: Case, candidates: Candidates, packing: Packing) -> Lightpaths:
    order = np.lexsort((packing.slot, packing.candidate))
    chosen = packing.candidate[order]
    return case.lightpaths(candidates.route[chosen], candidates.mode[chosen], packing.slot[order])


def max_throughput(case: Case, candidates: Candidates, effort: float = 1.0) -> Lightpaths:
    """Choose lightpaths, and pack them into the first W_cur slots."""
    problem = Problem.of(case, candidates, effort)
    packing, reason = Packing(), diagnosis.before_packing(case, problem)
    if not reason:
        packing = provisioner(case.settings).max_throughput(problem, case.settings)
        if not problem.throughput_gbps(packing):
            reason = diagnosis.after_packing(case, problem, packing)
    bound_gbps = packing.bound_gbps if np.isfinite(packing.bound_gbps) else None
    return (
        _lightpaths(case, candidates, packing)
        .with_info(**candidates.info, reason=reason, bound_gbps=bound_gbps, timed_out=packing.timed_out)
        .with_note(*packing.notes)
    )


def remove_redundant(case: Case, candidates: Candidates, lightpaths: Lightpaths) -> Lightpaths:
    """The fewest lightpaths that keep the throughput, each in the most robust mode that does."""
    if lightpaths.info["reason"]:
        return lightpaths
    problem, carrier = Problem.of(case, candidates), case.carriers.of_mode
    packing = Packing(case.rows_of(candidates, lightpaths), lightpaths.packed_slot)
    packing = provisioner(case.settings).remove_redundant(problem, packing, case.settings)
    fewest = _lightpaths(case, candidates, packing).with_info(**lightpaths.info).with_note(*packing.notes)
    assumed = case.assumed_nsr(candidates.info["step"])[fewest.route, carrier[fewest.mode]]
    fewest = robust_modes(case, fewest, assumed, case.throughput_gbps(fewest))
    return fewest.with_info(timed_out=fewest.info["timed_out"] or packing.timed_out)


def spacing(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Move the carriers over the whole band."""
    if lightpaths.info["reason"]:
        return lightpaths
    try:
        return strategy(case.settings.spacing)(case, lightpaths)
    except NoRoomError as error:
        return lightpaths.with_info(reason=str(error))


def qot_check(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Judge the step by the exact SNR. One with no lightpaths has no QoT failure; one that does not fit fails."""
    if lightpaths.info["reason"]:
        return lightpaths.with_info(throughput_gbps=0.0, min_q_db=None, passed=not len(lightpaths.route))
    min_q_db = case.least_q_db(lightpaths)
    return lightpaths.with_info(
        throughput_gbps=case.throughput_gbps(lightpaths), min_q_db=min_q_db, passed=min_q_db >= -Q_TOLERANCE_DB
    )
