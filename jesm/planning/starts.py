"""A plan that a run has made, which restoration may still lay out again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from jesm.optimise.records import Lightpaths
from jesm.optimise.result import Run
from jesm.results.plan import PlanTables


@dataclass(frozen=True)
class Start:
    run: Run  # the direct one, or that between the stops
    plan: Lightpaths
    has_flows: bool
    # The tables of the same service on other lightpaths, not yet verified. None if some year of them fails.
    with_lightpaths: Callable[[Lightpaths], PlanTables | None]

    @cached_property
    def as_it_is(self) -> PlanTables:
        tables = self.with_lightpaths(self.plan)
        assert tables is not None
        return tables
