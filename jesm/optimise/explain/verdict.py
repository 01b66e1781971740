"""Decide whether it is proven that no plan exists, or that none serves every demand."""

from collections.abc import Sequence

import numpy as np

from jesm.base.arrays import Array
from jesm.model.findings import Outcome
from jesm.optimise.case import Case
from jesm.optimise.explain.unreachable import Obstacles
from jesm.optimise.limits.ceiling import Ceiling
from jesm.optimise.routing.cut_bound import refusal

_TRIED_PAIRS = 200
# `lone_nsr`, the noise-to-signal ratio of a lightpath alone on its fibres, is an estimate. So a pair that only just
# tolerates it may yet be proven out of reach.
_NSR_ALLOWANCE = 1.05


def is_impossible(case: Case, is_partial: bool = False) -> bool:
    """Tell whether the demand provably cannot be met, with any routes, modes, frequencies, regenerators and power.

    Only the powers that the settings allow count.
    """
    if case.inputs.no_basis:
        return False
    if not case.best_line_system.more_pairs.any() and refusal(case.best_line_system):
        return True
    if has_proven_obstacle(case, is_partial):
        return True
    if not len((case.widest or case).option_pair):
        return False
    ceiling_gbps = Ceiling(case.relaxed(), case.line_system.chooses_psd).throughput().gbps
    if case.settings.objective == "cost":
        return ceiling_gbps < case.pairs.total_gbps * (1 - 1e-6) - 1e-5
    return ceiling_gbps == 0


def has_proven_obstacle(case: Case, is_partial: bool, among: Array | None = None) -> bool:
    """Tell whether some demand lacks a connection that it can never get. The mask `among` narrows the demands."""
    case = case.widest or case
    pairs, obstacles = case.pairs, Obstacles(case, case.reach.lone_nsr)
    allowed_gbps = pairs.demand.allows_gbps(np.zeros(pairs.count))
    wanting = allowed_gbps < pairs.total_gbps * (1 - 1e-9) if case.settings.objective == "cost" else allowed_gbps == 0
    rows = pairs.first_row[wanting & ~case.pairs_in_reach(case.reach.lone_nsr * _NSR_ALLOWANCE)]
    if case.settings.unreachable == "error" and is_partial:
        rows = np.append(rows, np.flatnonzero(pairs.dropped))
    if among is not None:
        rows = rows[among[rows]]
    return any(obstacles.of(row).proven for row in rows[:_TRIED_PAIRS].tolist())


def why_no_plan(outcomes: Sequence[Outcome], proven: bool) -> str:
    """Give the reason why the margin loop, whose steps had these outcomes, found no plan."""
    last = outcomes[-1]
    if last.reason:
        return last.reason
    before = outcomes[max(0, len(outcomes) - 2)]
    if proven and before.reason:  # a lower margin changes nothing
        return before.reason
    failure = f"At the margin of {last.margin_db:.2f} dB the plan fails the QoT check"
    return f"{before.reason} {failure}: a lower load or a more robust mode may help.".strip()


def margin_remedy(case: Case, last_step: int) -> str:
    """Suggest a margin for each lightpath, if some pair is in reach only with less margin than the loop came to."""
    in_reach, in_reach_alone = map(case.pairs_in_reach, (case.reach.assumed_nsr(last_step), case.reach.lone_nsr))
    could_help = case.settings.margin != "per_lightpath" and (in_reach_alone & ~in_reach).any()
    return " Or set margin=per_lightpath, since a lighter load leaves more SNR." if could_help else ""
