"""Proposes the next design whose failures are to be restored, and picks the best design when the rounds end.

Working lightpaths and their restorations compete for spectrum and transceivers, so the two are improved in turns. The
designs are restored as they were made, and then other layouts of the best one. A layout's failures are restored in
waves, the hardest first, and each wave may use the spares of the earlier ones for free. A layout is given up as soon as
it is worse than the best so far. Last, the failures that still lack room, or need spares of their own, try again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jesm.costs.ranking import rank_design
from jesm.model.design import Design
from jesm.model.findings import CUT_OFF, FailureResult
from jesm.model.risks import failures_of
from jesm.optimise import loop
from jesm.optimise.designs import to_lightpaths
from jesm.optimise.limits import bounds
from jesm.planning.restoration import program
from jesm.planning.restoration.layouts import Layouts
from jesm.planning.restoration.records import Proposal, Round
from jesm.planning.restoration.restore import with_restorations
from jesm.planning.restoration.selection import Selection, selections_of
from jesm.planning.runs import Runs

_FIRST_WAVE, _WAVE_GROWTH = 4, 3  # smaller waves share spares better, and fewer of their failures run side by side
_RETRIES = 3
# A round restores each lightpath once for each of its links. With more of those than this, that takes minutes. So only
# the best design is restored, and its failures try again only once.
_MOST_HOPS = 10_000


def next_proposal(runs: Runs, designs: Sequence[Design], history: list[Round]) -> Proposal:
    """Return the proposal for the next round, or an empty one if the rounds are over.

    Spares can make a groomed design cost more than the direct one. So if the direct design may still win, it then gets
    the same rounds that it would have had without grooming.
    """
    own, ungroomed = _by_grooming(history)
    if not ungroomed and (proposal := _proposal(runs, designs, own)):
        return proposal
    if runs.direct.case.settings.grooming == "none" or not own or _is_large(runs, designs[0]):
        return Proposal()
    if not (ungroomed or _direct_may_win(runs, own)):
        return Proposal()
    proposal = _proposal(_without_grooming(runs), [runs.direct.design], ungroomed)
    return replace(proposal, is_ungroomed=True) if proposal else Proposal()


def restored_designs(runs: Runs, history: list[Round]) -> Iterator[Design]:
    """Give the best design of the rounds, and then the others that compete with it.

    Those are the best of the ungroomed rounds, and the optimum of a tiny problem.
    """
    (own, ungroomed), case = _by_grooming(history), runs.direct.case
    best = selections_of(own, case.prices)[0].design
    yield best
    others = [selections_of(ungroomed, case.prices)[0].design] if ungroomed else []
    others += filter(None, [program.optimum(_without_grooming(runs).direct.case, runs.direct.steps[0].outcome)])
    for design in others:
        assert design.restorations is not None
        known = [each for failure in design.failures for each in failure.unrestored]
        yield with_restorations(design, design.restorations, case.inputs, case.settings, known)


def _is_large(runs: Runs, design: Design) -> bool:
    return len(design.lightpaths.links.values) > _MOST_HOPS * runs.direct.case.settings.effort


def _by_grooming(history: list[Round]) -> tuple[list[Round], list[Round]]:
    """Split the rounds into the run's own, and those of the direct design as it would be without grooming."""
    ungroomed = [each for each in history if each.proposal.is_ungroomed]
    return history[: len(history) - len(ungroomed)], ungroomed


def _without_grooming(runs: Runs) -> Runs:
    case = runs.direct.case
    return Runs(replace(runs.direct, case=case.with_settings(case.settings.model_copy(update={"grooming": "none"}))))


def _direct_may_win(runs: Runs, history: list[Round]) -> bool:
    """Tell whether the direct design would beat the best one, at its lower bound on cost and restoring all it can."""
    case, direct = runs.direct.case, runs.direct.design
    if not loop.is_plan(direct.outcome, case.settings):
        return False
    best = selections_of(history, case.prices)[0]
    floor = bounds.describe(case, to_lightpaths(case, direct)).discounted_floor or 0.0
    unavoidable = () if best.could_restore_more else tuple(replace(each, weakens=False) for each in best.results)
    return rank_design(replace(direct, failures=unavoidable), case.prices)._replace(saving=-floor) > best.rank


def _proposal(runs: Runs, designs: Sequence[Design], history: list[Round]) -> Proposal | None:
    """Finish the latest layout while it could win, then propose another, and then retry the best one's failures."""
    if not history:
        return _first_wave(runs, Proposal(designs[0]), 0, ()) if designs else None
    prices, last, number = runs.direct.case.prices, history[-1].proposal, len(history)
    selections = selections_of(history, prices)
    best, latest = selections[0], next(each for each in selections if each.proposal.layout == last.layout)
    if not latest.is_complete and (latest is best or latest.rank > best.rank):
        done = len(latest.results)
        due = last.order[done : done + _WAVE_GROWTH * len(last.due)]
        return replace(last, design=latest.design, round=number, due=due)
    is_large = _is_large(runs, designs[0])
    may_improve = not (last.is_retry or is_large) and best.rank < rank_design(
        best.proposal.design or best.design, prices
    )
    for proposal in _other_layouts(runs, designs, selections) if may_improve else ():
        if proposal.design and rank_design(proposal.design, prices) > best.rank:
            return _first_wave(runs, proposal, number, [each for own in selections for each in own.results])
    retries = sum(each.proposal.is_retry for each in best.rounds)
    has_helped = not retries or best.rank > Selection(best.rounds[:-1], best.pool, prices).rank
    if has_helped and retries < (1 if is_large else _RETRIES) and (due := _worth_retrying(best)):
        return replace(best.proposal, design=best.design, round=number, due=due, is_retry=True)
    return None


def _worth_retrying(best: Selection) -> tuple[int, ...]:
    """List the failures that lacked room, and those that need spares of their own. The others keep what they have."""
    return tuple(
        each.number
        for each in best.results
        if (each.is_crowded and each.unrestored) or (each.lacking and best.shortages.own_price(each.number) > 0)
    )


def _other_layouts(runs: Runs, designs: Sequence[Design], selections: list[Selection]) -> Iterator[Proposal]:
    """Give the alternatives that have had no round, and then new layouts of the one that the best was made from."""
    for place, design in enumerate(designs):
        if all(each.proposal.start != place for each in selections):
            yield Proposal(design, start=place)
    start = designs[selections[0].proposal.start]
    yield from Layouts(runs.of(start), start, selections)


def _first_wave(runs: Runs, proposal: Proposal, number: int, known: Sequence[FailureResult]) -> Proposal:
    """Complete the proposal of a new layout, and order its failures with the hardest first.

    Those are the ones that left the most unrestored in the `known` results of other layouts, and then the ones
    that cut the most links of lightpaths.
    """
    assert proposal.design is not None
    network, routes = runs.direct.case.inputs.network, proposal.design.lightpaths.links
    cut = routes.by_value(routes.lengths, len(network.links.source))
    size = [cut[failure.links].sum() for failure in failures_of(network)]
    unrestored_gbps = np.zeros(len(size))
    for result in known:
        unrestored_gbps[result.number] += sum(each.unserved_gbps for each in result.unrestored if each.cause != CUT_OFF)
    order = tuple(np.lexsort((size, unrestored_gbps))[::-1].tolist())
    step = runs.of(proposal.design).refined.outcome.step
    return replace(proposal, due=order[:_FIRST_WAVE], order=order, round=number, layout=number, step=step)
