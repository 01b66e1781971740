"""The last stages: proposing designs for restoration, and choosing, building and verifying the plan.

These two stand above the optimisers because they ask the verifier, which no optimiser may do.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from jesm.base.errors import JesmError
from jesm.costs.ranking import rank_design
from jesm.model.design import Design
from jesm.model.findings import Findings
from jesm.optimise.case import Case
from jesm.optimise.designs import channels_of, client_layer_of
from jesm.optimise.explain.shortfalls import shortfalls
from jesm.optimise.linear import watching_the_clock
from jesm.physics.snr import Physics
from jesm.pipeline import kept
from jesm.planning import findings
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

    runs: Runs
    as_searched: Design  # for its own runs, whose inputs may take some retunes as done
    design: Design  # for the user's inputs, with the retunes that it needs


def leave_room(runs: Runs, designs: Sequence[Design], rounds: list[Round]) -> Proposal:
    design = None if rounds or runs.is_retuned else _valid_kept_design(runs)
    if design and kept.cannot_be_beaten(runs.direct.case, design):
        return Proposal()
    return next_proposal(runs, designs, rounds)


def result(searches: Sequence[Search], settings: Settings, timed_out: bool) -> PlanTables:
    """Give the verified plan of the best design, or the tables that say why there is none.

    Of equally good designs, that with the fewest retunes is taken, and then that of the least effort.
    """
    latest = [search.runs for search in searches if not search.runs.is_retuned][-1]
    unchanged, upgrades = _valid_kept_design(latest), None
    if settings.retune != "none" and len(latest.direct.case.lit.mode):
        upgrades = Upgrades(latest.direct.case.inputs, settings)
    case = _for_proofs(latest, settings, upgrades).direct.case
    with watching_the_clock() as clock:
        entries = [entry for search in searches if (entry := _entry_of(search, case, upgrades))]
    fallback = _Entry(latest, unchanged, unchanged) if unchanged else None
    if best := max(entries, key=lambda each: rank_design(each.design, case.prices), default=fallback):
        design, found = best.design, findings.of_design(_for_proofs(best.runs, settings, upgrades), best.as_searched)
        if unchanged and kept.wins(case, unchanged, design):
            design, found = unchanged, kept.findings_of(_for_proofs(latest, settings, upgrades), unchanged, found)
    else:
        nothing = channels_of(case, latest.direct.steps[0].lit_by(-1))
        design = replace(latest.direct.design, lightpaths=nothing)
        found = findings.of_refusal(_for_proofs(latest, settings, upgrades))
    if len(design.retunes.mode):
        plain = (each.design for each in entries if not each.runs.is_retuned)
        found = with_comparison(
            found, case, design, max(plain, key=partial(rank_design, prices=case.prices), default=None)
        )
    found = replace(with_retuning_advice(found, case, design), timed_out=timed_out or clock.timed_out)
    plan = _built(case, design, found)
    if not best:
        return plan
    if (verdict := verify_plan(plan)).failures:
        raise JesmError(
            f"JESM made a plan that fails its own check, which is a bug. Please report it: {verdict.failures[0]}"
        )
    plan.summary["warnings"] += verdict.remarks
    return plan


def _for_proofs(runs: Runs, settings: Settings, upgrades: Upgrades | None) -> Runs:
    """The limits are proven with the user's own effort and budget, and for any retunes, whichever search won."""
    case = runs.direct.case.with_settings(settings)
    if upgrades:
        is_uniform = settings.power == "uniform"
        case.most_serving = upgrades.most_serving(case.psd if is_uniform else settings.psd_max_uw_per_ghz)
    if groomed := runs.groomed:
        groomed = replace(groomed, case=copy(groomed.case))
        groomed.case.most_serving = case.most_serving
    return replace(runs, direct=replace(runs.direct, case=case), groomed=groomed)


def _entry_of(search: Search, case: Case, upgrades: Upgrades | None) -> _Entry | None:
    """Give the search's entry, or None if it found no design. `case` is the user's own problem."""
    if (searched := _best_of(search)) is None:
        return None
    if not (upgrades and search.runs.is_retuned):
        return _Entry(search.runs, searched, searched)
    designs = RetuneSchedule(upgrades, search.runs.direct.case, searched).designs()
    return next((_Entry(search.runs, searched, design) for design in designs if _is_valid(case, design)), None)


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
    physics = Physics(case.inputs, case.settings)
    return build(physics, design, replace(found, warnings=[*warnings_of(physics), *found.warnings]))


def _is_valid(case: Case, design: Design) -> bool:
    """Ask the verifier about a design that was made under other assumptions than this run's."""
    short = shortfalls(case, design, lambda _: ("", ""))
    return not verify_plan(_built(case, design, Findings(shortfalls=short))).failures


def _valid_kept_design(runs: Runs) -> Design | None:
    design = kept.design_of(runs.direct)
    return design if design and _is_valid(runs.direct.case, design) else None
