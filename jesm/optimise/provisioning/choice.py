"""Each provisioner is a module in this folder that follows `Provisioner`."""

from typing import Protocol, cast

from jesm.optimise.provisioning import fast, heuristic
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings


class Provisioner(Protocol):
    def max_throughput(self, problem: Problem, settings: Settings) -> Packing:
        """A packing with the most throughput found; an empty one if it cannot serve every pair."""

    def least_cost(self, problem: Problem, settings: Settings) -> Packing:
        """A packing of the highest `problem.rank` found. Without this, the settings must refuse `objective: cost`."""

    def remove_redundant(self, problem: Problem, packing: Packing, settings: Settings) -> Packing:
        """A packing with at least that throughput and as few lightpaths, or under a budget as little cost, as found."""


def provisioner(settings: Settings) -> Provisioner:
    if settings.provisioner == "ilp":
        from jesm.optimise.provisioning import ilp  # only now, since Pyomo loads slowly

        return ilp
    return cast(Provisioner, {"fast": fast, "heuristic": heuristic}[settings.provisioner])
