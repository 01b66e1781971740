"""The paper's method on one screen: the table of stages that the workflow's jobs and `jesm.plan` both run.

A stage is the function of its name in its module. The module is imported only when the stage runs, so a job loads
no more than it uses, and a stage's cache key covers the code that this module reaches.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from jesm.model.routes import Routes
from jesm.optimise.linear import watching_the_clock
from jesm.optimise.records import Candidates, Lightpaths
from jesm.settings import READING_SETTINGS

_SPACING = frozenset({"spacing", "spacing_ghz", "spacing_neighbours", "spacing_lp_max_pairs"})
_OPTICAL = READING_SETTINGS | {"grooming", "max_transits", "transit_cost_per_gbps", "restoration"}
_BEFORE_YEARS = _OPTICAL | {"discount_rate"}
_PROVISIONING = frozenset({"load", "margin_step_db", "baud_policy", "solver", "mip_gap", "time_limit_s", "seed"})

# The folders of the cache, each with the settings that its stages never look at. A new setting thus counts
# everywhere until it is listed. Runs that differ only in these share the folder.
IGNORED_SETTINGS: dict[str, frozenset[str]] = {
    "routes": _OPTICAL | _PROVISIONING | _SPACING | {"margin", "budget"},
    "provisioning": _BEFORE_YEARS | _SPACING | {"margin"},
    "spacing": _BEFORE_YEARS | {"margin"},
    "refine": _BEFORE_YEARS,
    "years": _OPTICAL,
    "grooming": READING_SETTINGS | _SPACING | {"discount_rate", "restoration"},
    "result": frozenset(),
}


@dataclass(frozen=True)
class Stage:
    name: str
    module: str
    cache: str  # a key of IGNORED_SETTINGS
    reads: tuple[str, ...]  # its function's arguments: what earlier stages wrote, or inputs, settings, case or step
    writes: str  # also the stem of its file
    record: type[Any]  # the class of what it writes

    @property
    def function(self) -> Callable[..., Any]:
        found: Callable[..., Any] = getattr(import_module(self.module), self.name)
        return found

    def run(self, known: dict[str, Any]) -> Any:
        """Call the stage on what it reads from `known`, and add what it writes."""
        with watching_the_clock() as clock:
            record = self.function(*(known[name] for name in self.reads))
        if clock.timed_out:
            record = replace(record, outcome=replace(record.outcome, timed_out=True))
        known[self.writes] = record
        return record


_PROVISION = "jesm.optimise.provisioning.stage"

ROUTES = Stage("routes", "jesm.optimise.routing.stage", "routes", ("inputs", "settings"), "routes", Routes)
# One step of the loop, in order.
STEP = (
    Stage("precalc", "jesm.optimise.precalc", "provisioning", ("case", "step"), "candidates", Candidates),
    Stage("max_throughput", _PROVISION, "provisioning", ("case", "candidates"), "packed", Lightpaths),
    Stage("remove_redundant", _PROVISION, "provisioning", ("case", "candidates", "packed"), "reduced", Lightpaths),
    Stage("spacing", "jesm.optimise.spacing.stage", "spacing", ("case", "reduced"), "spaced", Lightpaths),
    Stage("qot_check", "jesm.optimise.qot", "spacing", ("case", "spaced"), "checked", Lightpaths),
)
# It reads the checked step that `loop.step_to_refine` chooses, and reports its progress to a function.
REFINE = Stage("refine", "jesm.optimise.refine.stage", "refine", ("case", "checked", "progress"), "refined", Lightpaths)
# Under the cost objective. It reads the checked step 0, and the refined plan or else the loop's best step.
YEARS = Stage(
    "plan_years", "jesm.planning.years.stage", "years", ("case", "first", "best", "progress"), "built", Lightpaths
)
BY_NAME = {stage.name: stage for stage in (ROUTES, *STEP, REFINE, YEARS)}
