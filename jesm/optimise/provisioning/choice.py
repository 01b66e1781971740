"""Each provisioner is a module in this folder that follows `Provisioner`."""

from importlib import import_module
from typing import Protocol, cast

from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings


class Provisioner(Protocol):
    def max_throughput(self, problem: Problem, settings: Settings) -> Packing:
        """A packing with the most throughput found; an empty one if it cannot serve every pair."""

    def least_cost(self, problem: Problem, settings: Settings) -> Packing:
        """A packing of the highest `problem.merit` found. Without this, the settings must refuse `objective: cost`."""

    def remove_redundant(self, problem: Problem, packing: Packing, settings: Settings) -> Packing:
        """A packing with at least that throughput and as few lightpaths, or under a budget as little cost, as found."""


def provisioner(settings: Settings) -> Provisioner:
    """The module that the setting names, imported only now because solvers load slowly."""
    return cast(Provisioner, import_module(f"{__package__}.{settings.provisioner}"))
