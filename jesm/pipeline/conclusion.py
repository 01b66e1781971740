"""The last stages: proposing designs for restoration, and choosing, building and verifying the plan.

These two stand above the optimisers because they ask the verifier, which no optimiser may do.
"""

from collections.abc import Sequence
from dataclasses import replace

from jesm.base.errors import JesmError
from jesm.costs.ranking import rank_design
from jesm.model.design import Design
from jesm.model.findings import Findings
from jesm.optimise.designs import channels_of, client_layer_of
from jesm.optimise.explain.shortfalls import shortfalls
from jesm.optimise.linear import watching_the_clock
from jesm.physics.snr import Physics
from jesm.pipeline import kept
from jesm.planning import findings
from jesm.planning.restoration.records import Proposal, Round
from jesm.planning.restoration.rounds import next_proposal, restored_designs
from jesm.planning.runs import Runs, Search
from jesm.results.builder import build
from jesm.results.plan import PlanTables
from jesm.settings import Settings
from jesm.verify.in_service import warnings_of
from jesm.verify.plan import verify_plan


def leave_room(runs: Runs, designs: Sequence[Design], rounds: list[Round]) -> Proposal:
    if not rounds and (design := _valid_kept_design(runs)) and kept.cannot_be_beaten(runs.direct.case, design):
        return Proposal()
    return next_proposal(runs, designs, rounds)


def result(searches: Sequence[Search], settings: Settings, timed_out: bool) -> PlanTables:
    """Give the verified plan of the best design, or the tables that say why there is none.

    Of equally good designs, that of the least effort is taken.
    """
    latest = searches[-1].runs
    case, unchanged = latest.direct.case, _valid_kept_design(latest)
    with watching_the_clock() as clock:
        designs = [(search.runs, design) for search in searches if (design := _best_of(search))]
    runs, design = max(designs, key=lambda each: rank_design(each[1], case.prices), default=(latest, unchanged))
    runs = _with_settings(runs, settings)
    found = findings.of_design(runs, design) if design else findings.of_refusal(runs)
    if unchanged and design and kept.wins(case, unchanged, design):
        runs, design, found = _with_settings(latest, settings), unchanged, kept.findings_of(latest, unchanged, found)
    found = replace(found, timed_out=timed_out or clock.timed_out)
    if design is None:
        nothing = channels_of(runs.direct.case, runs.direct.steps[0].lit_by(-1))
        return _built(runs, replace(runs.direct.design, lightpaths=nothing), found)
    verdict = verify_plan(plan := _built(runs, design, found))
    if verdict.failures:
        raise JesmError(
            f"JESM made a plan that fails its own check, which is a bug. Please report it: {verdict.failures[0]}"
        )
    plan.summary["warnings"] += verdict.remarks
    return plan


def _with_settings(runs: Runs, settings: Settings) -> Runs:
    """The limits are proven with the user's own effort, whichever search found the design, and the plan records it."""
    return replace(runs, direct=replace(runs.direct, case=runs.direct.case.with_settings(settings)))


def _best_of(search: Search) -> Design | None:
    """Give the search's best design, restored if the run asks for that, or None if it found none."""
    runs = search.runs
    if not search.rounds:
        return search.designs[0] if search.designs else None
    prices, (best, *others) = runs.direct.case.prices, restored_designs(runs, search.rounds)
    for other in others:
        if rank_design(other, prices) > rank_design(best, prices) and _is_valid(runs, other):
            best = other
    return best


def _built(runs: Runs, design: Design, found: Findings) -> PlanTables:
    case = runs.direct.case
    if case.settings.has_flows:
        design = client_layer_of(case).named_by_flows(design)
    physics = Physics(case.inputs, case.settings)
    return build(physics, design, replace(found, warnings=[*warnings_of(physics), *found.warnings]))


def _is_valid(runs: Runs, design: Design) -> bool:
    """Ask the verifier about a design that was made under other assumptions than this run's."""
    short = shortfalls(runs.direct.case, design, lambda _: ("", ""))
    return not verify_plan(_built(runs, design, Findings(shortfalls=short))).failures


def _valid_kept_design(runs: Runs) -> Design | None:
    design = kept.design_of(runs.direct)
    return design if design and _is_valid(runs, design) else None
