"""The last stages: proposing designs for restoration, and choosing, building and verifying the plan.

These two stand above the optimisers because they ask the verifier, which no optimiser may do.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from jesm.base.errors import JesmError
from jesm.costs.ranking import Rank, rank_design
from jesm.model.design import Design
from jesm.model.expansion import has_links_to_come
from jesm.model.findings import Findings
from jesm.model.inputs import Inputs
from jesm.optimise.case import Case
from jesm.optimise.designs import channels_of, client_layer_of
from jesm.optimise.explain.shortfalls import shortfalls
from jesm.optimise.linear import watching_the_clock
from jesm.physics.snr import Physics
from jesm.pipeline import kept
from jesm.planning import findings
from jesm.planning.expansion.as_built import as_built
from jesm.planning.proofs import Proofs
from jesm.planning.restoration.causes import judged_with_later_links
from jesm.planning.restoration.records import Proposal, Round
from jesm.planning.restoration.rounds import next_proposal, restored_designs
from jesm.planning.retuning.advice import with_comparison, with_retuning_advice
from jesm.planning.retuning.schedule import RetuneSchedule
from jesm.planning.retuning.upgrades import Upgrades
from jesm.planning.runs import Runs, Search
from jesm.results.builder import build
from jesm.results.plan import PlanTables
from jesm.settings import Settings
from jesm.verify.in_service import warnings_of
from jesm.verify.plan import verify_plan


class _Entry(NamedTuple):
    """An entry is one search's best design."""

    search: Search
    case: Case  # the user's own problem, on the search's network
    as_searched: Design  # for its own runs, whose inputs may take some retunes as done
    design: Design  # for `case`, with the retunes that it needs

    @property
    def rank(self) -> Rank:
        return rank_design(self.design, self.case.prices)


def leave_room(runs: Runs, designs: Sequence[Design], rounds: list[Round]) -> Proposal:
    design = None if rounds or runs.is_retuned else _valid_kept_design(runs)
    if design and kept.cannot_be_beaten(runs.direct.case, design):
        return Proposal()
    return next_proposal(runs, designs, rounds)


def result(searches: Sequence[Search], inputs: Inputs, settings: Settings, timed_out: bool) -> PlanTables:
    """Give the verified plan of the best design, or the tables that say why there is none.

    Of equally good designs, that with the fewest retunes is taken, then one whose variant adds no fibre pair to a
    cable, and then that of the first variant and least effort.
    """
    latest = [search for search in searches if search.problem is searches[0].problem][-1]
    proofs, case = Proofs(inputs, settings), _own_case(latest, settings)
    with watching_the_clock() as clock:
        entries = [entry for search in searches if (entry := _entry_of(search, settings))]
    entries.sort(key=lambda each: (each.rank, not each.search.variant.additions.copy.any()), reverse=True)
    # The searches of the first variant make no assumption that the verifier could refuse.
    valid = (own for own in entries if own.search.problem is latest.problem or _is_valid(own.case, own.design))
    unchanged = _valid_kept_design(latest.runs)
    if best := next(valid, _Entry(latest, case, unchanged, unchanged) if unchanged else None):
        found = findings.of_design(proofs.runs_of(best.search), best.as_searched)
        if best.search.variant.is_unpriced:
            found = findings.with_loop_of(found, latest.runs)
        if unchanged and kept.wins(case, unchanged, best.rank):
            design, found = unchanged, kept.findings_of(proofs.runs_of(latest), unchanged, found)
        else:
            case, design = best.case, best.design
    else:
        nothing = channels_of(case, latest.runs.direct.steps[0].lit_by(-1))
        design = replace(latest.runs.direct.design, lightpaths=nothing)
        found = findings.of_refusal(proofs.runs_of(latest))
    if len(design.retunes.mode):
        without = next((each for each in entries if not each.search.runs.is_retuned), None)
        found = with_comparison(found, design, (without.design, without.case.prices) if without else None)
    found = replace(with_retuning_advice(found, case, design), timed_out=timed_out or clock.timed_out)
    plan = _built(case, judged_with_later_links(design, inputs) if has_links_to_come(inputs) else design, found)
    if not best:
        return plan
    if (verdict := verify_plan(plan)).failures:
        raise JesmError(
            f"JESM made a plan that fails its own check, which is a bug. Please report it: {verdict.failures[0]}"
        )
    plan.summary["warnings"] += verdict.remarks
    return plan


def _own_case(search: Search, settings: Settings) -> Case:
    """Give the user's own problem on the search's network."""
    case = search.runs.direct.case
    if case.inputs is search.problem.inputs:
        return case.with_settings(settings)
    return Case(search.problem.inputs, case.options, settings)


def _entry_of(search: Search, settings: Settings) -> _Entry | None:
    """Give the search's entry, or None if it found no design."""
    if (searched := _best_of(search)) is None:
        return None
    case = _own_case(search, settings)
    if not search.runs.is_retuned:
        return _Entry(search, case, searched, searched)
    designs = RetuneSchedule(Upgrades(case.inputs, settings), search.runs.direct.case, searched).designs()
    return next((_Entry(search, case, searched, design) for design in designs if _is_valid(case, design)), None)


def _best_of(search: Search) -> Design | None:
    """Give the search's best design, restored if the run asks for that, or None if it found none."""
    runs = search.runs
    if not search.rounds:
        return search.designs[0] if search.designs else None
    prices, (best, *others) = runs.direct.case.prices, restored_designs(runs, search.rounds)
    for other in others:
        if rank_design(other, prices) > rank_design(best, prices) and _is_valid(runs.direct.case, other):
            best = other
    return best


def _built(case: Case, design: Design, found: Findings) -> PlanTables:
    if case.settings.has_flows:
        design = client_layer_of(case).named_by_flows(design)
    inputs, design = as_built(case.inputs, case.settings, design)
    physics = Physics(inputs, case.settings)
    return build(physics, design, replace(found, warnings=[*warnings_of(physics), *found.warnings]))


def _is_valid(case: Case, design: Design) -> bool:
    """Ask the verifier about a design that was made under other assumptions than this run's."""
    short = shortfalls(case, design, lambda _: ("", ""))
    return not verify_plan(_built(case, design, Findings(shortfalls=short))).failures


def _valid_kept_design(runs: Runs) -> Design | None:
    design = kept.design_of(runs.direct)
    return design if design and _is_valid(runs.direct.case, design) else None
