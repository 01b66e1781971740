"""From a problem's runs, and its rounds of restoration, to one verified plan."""

from dataclasses import replace
from functools import cached_property, partial

import pandas as pd

from jesm.base.errors import JesmError
from jesm.optimise import result
from jesm.optimise.case import Case
from jesm.optimise.explain.verdict import is_impossible
from jesm.optimise.linear import watching_the_clock
from jesm.optimise.result import Run
from jesm.planning.grooming import result as groomed
from jesm.planning.grooming.commodities import FlowPaths
from jesm.planning.restoration import program
from jesm.planning.restoration.given import with_restorations
from jesm.planning.restoration.outcome import Outcome, merit_of, outcomes_of
from jesm.planning.restoration.records import Proposal, Round
from jesm.planning.restoration.rounds import leave_room
from jesm.planning.starts import Start
from jesm.planning.unchanged import asks_the_same, unchanged
from jesm.results.lit_plan import LitPlan
from jesm.results.plan import PlanTables, inputs_of
from jesm.verify.plan import verify_plan


class Runs:
    """With grooming there is a second run, for the traffic between the stops of `flow_paths`."""

    def __init__(self, direct: Run, groomed_run: Run | None = None, flow_paths: FlowPaths | None = None) -> None:
        self.direct, self.groomed_run, self.flow_paths = direct, groomed_run, flow_paths
        self.settings = direct.case.settings

    @cached_property
    def starts(self) -> list[Start]:
        """The plans that they offer, the best first."""
        if self.settings.has_flows:
            return groomed.starts(self.direct, self.groomed_run, self.flow_paths)
        plan = self.direct.chosen
        return [] if plan is None else [Start(self.direct, plan, False, partial(result.described, self.direct))]

    @cached_property
    def _unrestored(self) -> PlanTables:
        """The best plan before any restoration, or the refusal."""
        if self.starts:
            return self.starts[0].as_it_is
        if self.settings.has_flows:
            return groomed.refused(self.direct, self.groomed_run)
        return result.refused(self.direct, result.loop_summary(self.direct), is_impossible(self.direct.case))

    @cached_property
    def _unchanged(self) -> PlanTables | None:
        return unchanged(self.direct, self._unrestored) if len(self.direct.case.lit.mode) else None

    @cached_property
    def _is_settled(self) -> bool:
        """Whether the plan that adds nothing stands: it is the answer to this very question, or none can be better."""
        if (plan := self._unchanged) is None:
            return False
        is_perfect = self.settings.objective == "cost" and plan.summary["status"] == "ok" and not plan.summary["cost"]
        return is_perfect or asks_the_same(LitPlan.read(self.direct.case.inputs), self.settings)

    @cached_property
    def _without_grooming(self) -> "Runs":
        """The direct run, as it would be had grooming not been asked for."""
        case, settings = self.direct.case, self.settings.model_copy(update={"grooming": "none"})
        return Runs(replace(self.direct, case=Case(case.inputs, case.options, settings)))

    def next_proposal(self, history: list[Round]) -> Proposal | None:
        """Give the next plan whose failures are to be restored, or None once the rounds have ended.

        Spares can make a groomed plan dearer than the direct one. So if that may still win, it then gets the very
        rounds that it would have had without grooming.
        """
        own, direct = _by_grooming(history)
        if not history and self._is_settled:
            return None
        if not direct and (proposal := leave_room(lambda: self.starts, own)):
            return proposal
        if self.settings.grooming == "none" or not own or not (direct or self._direct_may_win(outcomes_of(own)[0])):
            return None
        proposal = leave_room(lambda: self._without_grooming.starts, direct)
        return proposal and replace(proposal, task=replace(proposal.task, is_ungroomed=True))

    def _direct_may_win(self, best: Outcome) -> bool:
        if not (starts := self._without_grooming.starts):
            return False
        summary = starts[0].as_it_is.summary
        at_floor = replace(starts[0].as_it_is, summary=summary | {"discounted_cost": summary["discounted_floor"]})
        unavoidable_gbps = 0.0 if best.could_restore_more else sum(each.unserved_gbps for each in best.findings)
        return merit_of(at_floor, unavoidable_gbps) > best.merit

    def conclude(self, history: list[Round]) -> PlanTables:
        own, direct = _by_grooming(history)
        if self._unchanged and self._is_settled:
            return _verified(self._unchanged)
        chosen = outcomes_of(own)[0].as_plan() if own else self._unrestored
        if direct:
            best = outcomes_of(direct)[0]
            chosen = _better(chosen, self._restored(best.plan, best.restorations, best.as_plan()))
        if own and (chosen.summary["status"] != "ok" or chosen.summary["cost"] > chosen.summary["cost_floor"]):
            chosen = self._or_optimum_if_tiny(chosen)
        if self._unchanged:
            chosen = _better(self._unchanged, chosen)
        return _without_lit_plan(chosen) if chosen.summary["status"] == "infeasible" else _verified(chosen)

    def _restored(self, direct: PlanTables, restorations: pd.DataFrame, known: PlanTables) -> PlanTables | None:
        """Finish a plan that was made without grooming. `known` has the causes of what is not restored."""
        if self.settings.grooming != "none":
            direct = groomed.with_direct_flows(direct, self._unrestored)
        return with_restorations(direct, restorations, known.summary["unrestored"])

    def _or_optimum_if_tiny(self, known: PlanTables) -> PlanTables:
        run = self.direct if self.settings.grooming == "none" else self._without_grooming.direct
        with watching_the_clock() as clock:
            found = program.optimum(run.case, run.steps[0].outcome)
        best = _better(known, found and self._restored(result.described(run, found[0]), found[1], known))
        timed_out = clock.timed_out or known.summary["time_limit_reached"]
        return replace(best, summary=best.summary | {"time_limit_reached": timed_out})


def _by_grooming(history: list[Round]) -> tuple[list[Round], list[Round]]:
    """Split the rounds into the run's own, and those of the direct plan as it would be without grooming."""
    return (
        [each for each in history if not each.proposal.task.is_ungroomed],
        [each for each in history if each.proposal.task.is_ungroomed],
    )


def _better(first: PlanTables, second: PlanTables | None) -> PlanTables:
    return second if second and _merit(second) > _merit(first) else first


def _merit(plan: PlanTables) -> tuple[float, ...]:
    """Rank finished plans. The larger is the better."""
    summary = plan.summary
    if summary["status"] == "infeasible":
        return (0.0,)
    if summary["settings"]["objective"] == "cost":
        return 1.0, *merit_of(plan, sum(each["unserved_gbps"] for each in summary["unrestored"]))
    return 1.0, -len(summary["dropped_pairs"]), float(f"{summary['throughput_gbps']:.8g}"), -summary["cost"]


def _without_lit_plan(plan: PlanTables) -> PlanTables:
    return replace(plan, _inputs=replace(inputs_of(plan), lit_plan=""))


def _verified(plan: PlanTables) -> PlanTables:
    if failures := verify_plan(plan).failures:
        raise JesmError(f"JESM made a plan that fails its own check, which is a bug. Please report it: {failures[0]}")
    return _without_lit_plan(plan)
