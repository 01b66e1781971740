"""From a problem's runs, and its rounds of restoration, to one verified plan."""

from functools import cached_property, partial

from jesm.base.errors import JesmError
from jesm.optimise import result
from jesm.optimise.explain.verdict import is_impossible
from jesm.optimise.result import Run
from jesm.planning.grooming import result as groomed
from jesm.planning.grooming.streams import Ways
from jesm.planning.restoration.outcome import outcomes_of
from jesm.planning.restoration.records import Round
from jesm.planning.starts import Start
from jesm.plans.plan import PlanTables
from jesm.plans.verify import verify_plan


class Runs:
    """With grooming there is a second run, for the traffic between the stops of `ways`."""

    def __init__(self, direct: Run, between_stops: Run | None = None, ways: Ways | None = None) -> None:
        self.direct, self.between_stops, self.ways = direct, between_stops, ways
        self.has_flows = direct.case.settings.has_flows

    @cached_property
    def starts(self) -> list[Start]:
        """The plans that they offer, the best first."""
        if self.has_flows:
            return groomed.starts(self.direct, self.between_stops, self.ways)
        plan = self.direct.chosen
        return [] if plan is None else [Start(self.direct, plan, False, partial(result.described, self.direct))]

    def conclude(self, history: list[Round]) -> PlanTables:
        if history:
            return _verified(outcomes_of(history)[0].as_plan())
        if self.starts:
            return _verified(self.starts[0].as_it_is)
        if self.has_flows:
            return groomed.refused(self.direct, self.between_stops)
        return result.refused(self.direct, result.loop_summary(self.direct), is_impossible(self.direct.case))


def _verified(plan: PlanTables) -> PlanTables:
    if failures := verify_plan(plan).failures:
        raise JesmError(f"JESM made a plan that fails its own check, which is a bug. Please report it: {failures[0]}")
    return plan
