"""Provisioners choose lightpaths and pack them. Each is a module here that follows `Provisioner`."""

from importlib import import_module
from typing import Protocol, cast

from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings


class Provisioner(Protocol):
    def max_throughput(self, problem: Problem, settings: Settings) -> Packing:
        """A packing with the most throughput found; an empty one if it cannot serve every pair."""

    def remove_redundant(self, problem: Problem, packing: Packing, settings: Settings) -> Packing:
        """A packing with at least that throughput and as few lightpaths as can be found."""


def provisioner(settings: Settings) -> Provisioner:
    """The module that the setting names, imported only now because solvers load slowly."""
    return cast(Provisioner, import_module(f"{__name__}.{settings.provisioner}"))
