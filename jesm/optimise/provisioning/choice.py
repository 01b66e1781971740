"""Gives the provisioner that the settings name: one of the modules in this folder, or a plug-in.

A provisioner solves routing, modulation and spectrum assignment (RMSA) over a list of candidate connections. A
plug-in's answer is checked against its problem at once, so that a fault in it is named where it arises.
"""

from typing import Protocol, cast

import numpy as np

from jesm.base import plugins
from jesm.base.errors import JesmError
from jesm.optimise.provisioning import fast, heuristic
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.slots import are_whole_numbers, slot_fault
from jesm.settings import Settings


class Provisioner(Protocol):
    def max_throughput(self, problem: Problem, settings: Settings) -> Packing:
        """Return the packing with the most throughput found, or an empty one if none serves every pair."""

    def least_cost(self, problem: Problem, settings: Settings) -> Packing:
        """Return the packing of the highest `problem.rank` found. Without this, `objective: cost` is refused."""

    def remove_redundant(self, problem: Problem, packing: Packing, settings: Settings) -> Packing:
        """Return a packing with at least that throughput and fewer lightpaths, or under a budget less cost."""


def provisioner(settings: Settings) -> Provisioner:
    if settings.provisioner == "ilp":
        from jesm.optimise.provisioning import ilp  # only now, since Pyomo loads slowly

        return ilp
    built_in = {"fast": fast, "heuristic": heuristic}.get(settings.provisioner)
    return cast(Provisioner, built_in) if built_in else _PlugIn(settings.provisioner)


class _PlugIn:
    def __init__(self, name: str) -> None:
        self.title, self.loaded = f"The provisioner {name!r}", plugins.load("provisioner", name)

    def max_throughput(self, problem: Problem, settings: Settings) -> Packing:
        return self._checked(problem, plugins.call(self.title, self.loaded.max_throughput, problem, settings))

    def least_cost(self, problem: Problem, settings: Settings) -> Packing:
        return self._checked(problem, plugins.call(self.title, self.loaded.least_cost, problem, settings))

    def remove_redundant(self, problem: Problem, packing: Packing, settings: Settings) -> Packing:
        if not hasattr(self.loaded, "remove_redundant"):
            return problem.without_spare(packing)
        fewer = self._checked(
            problem, plugins.call(self.title, self.loaded.remove_redundant, problem, packing, settings)
        )
        if problem.throughput_gbps(fewer) < problem.throughput_gbps(packing):
            raise JesmError(f"{self.title} lost throughput in remove_redundant. Correct the plug-in.")
        return fewer

    def _checked(self, problem: Problem, packing: Packing) -> Packing:
        """A bound that the plug-in states is dropped, since JESM has not proven it."""
        if fault := _fault(problem, packing):
            raise JesmError(f"{self.title} gave a faulty packing: {fault}. Correct the plug-in.")
        candidate, slot = (np.array(own, dtype=np.int64) for own in (packing.candidate, packing.slot))
        return Packing(candidate, slot, notes=tuple(map(str, packing.notes)), timed_out=bool(packing.timed_out))


def _fault(problem: Problem, packing: Packing) -> str:
    if not isinstance(packing, Packing):
        return f"it is a {type(packing).__name__}, and no jesm.extend.Packing"
    if not are_whole_numbers(packing.candidate) or not np.isin(packing.candidate, np.arange(len(problem.pair))).all():
        return f"its candidates must be whole numbers from 0 to {len(problem.pair) - 1}"
    candidate = np.array(packing.candidate, dtype=np.int64)
    parts = problem.parts.take(problem.parts_of.take(candidate).values)
    window = parts.low_slot, parts.high_slot
    if fault := slot_fault(parts.links, parts.slots, packing.slot, window, problem.usable, problem.channel_slots):
        return fault
    used, owner = np.zeros(problem.most_slots.shape), parts.links.owners
    np.add.at(used, (parts.links.values, parts.band[owner]), parts.slots[owner])
    if len(over := np.argwhere(used > np.maximum(problem.most_slots, 0))):
        return f"it lights more slots on link {over[0, 0]} than most_slots allows"
    if problem.budget is not None and problem.cost[candidate].sum() > problem.budget * (1 + 1e-12):
        return "it costs more than the budget"
    return ""
