"""Repairs a plan in which the pairs that fall short find no free slots, by rerouting other connections.

The provisioner's local search starts from the plan as it stands. A route that the plan uses counts with the rate that
its lightpaths really reach there, and any other with its estimate. The search adds connections for the short
pairs, and moves the others out of their way. The SNR is not checked here, since the caller fits the result again.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.candidates import fingerprints_of
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.fast.search import Search
from jesm.optimise.provisioning.fast.throughput import adjusted
from jesm.optimise.provisioning.problem import Packing, Problem, needed
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.refine.estimate import rate_grain_gbps
from jesm.optimise.spacing.order import stretched


def rerouted(
    case: Case, plan: Lightpaths, need_gbps: Array, estimated: Candidates, most_slots: Array | None, seed: int
) -> Lightpaths | None:
    """Return lightpaths that should give each pair its need and differ little from the plan's, if any are found."""
    plan = plan.keep(needed(plan.connection_pair, measures.rate_gbps(case, plan), need_gbps))
    candidates, row = _with_measured_rates(case, plan, estimated)
    problem = replace(Problem.of(case, candidates, most_slots), thorough=False)
    if len(problem.unserved()):
        return None
    # At full load the final layout is a packing too, so the lightpaths can keep the places that the fit has found.
    keeps_places = case.settings.load == 1
    near = Packing(row, plan.first_slot if keeps_places else plan.packed_slot)
    if (packing := adjusted(Search(problem, seed, in_cells=not keeps_places), near, need_gbps)) is None:
        return None
    lightpaths = Lightpaths.chosen(candidates, packing.candidate, packing.slot, case.psd)
    return lightpaths if keeps_places else stretched(case, lightpaths)


def _with_measured_rates(case: Case, plan: Lightpaths, estimated: Candidates) -> tuple[Candidates, Array]:
    """Give the candidates that the plan uses the mean rate of its connections, in place of the estimate.

    Return all candidates, and the row among them of each of the plan's connections.
    """
    own, grain = plan.as_candidates(measures.rate_gbps(case, plan)), rate_grain_gbps(case)
    used, first, of_connection = np.unique(_kinds(case, own), return_index=True, return_inverse=True)
    mean_gbps = np.bincount(of_connection, own.rate_gbps) / np.bincount(of_connection)
    own = replace(own.take(first), rate_gbps=np.floor(mean_gbps / grain + 1e-6) * grain)
    every = own.then(estimated.take(np.flatnonzero(~np.isin(_kinds(case, estimated), used))))
    rows = np.argsort(every.pair, kind="stable")
    return every.take(rows), np.argsort(rows)[of_connection]


def _kinds(case: Case, candidates: Candidates) -> Array:
    """Hash each candidate's pair, routes and carriers, whatever its modes."""
    carrier = candidates.mode._replace(values=case.modes.carrier[candidates.mode.values])
    return fingerprints_of(case, replace(candidates, mode=carrier))
