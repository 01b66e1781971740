"""All years of a tiny problem as one integer program, for what pair-by-pair exchanges cannot find."""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.band import room
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.records import Candidates, Lightpaths
from jesm.planning.years.schedule import Schedule

_MOST_BINARIES, _MOST_YEARS = 600, 12
_LIMITS = {"mip_max_nodes": 300, "mip_rel_gap": 0.0}


def optimum(schedule: Schedule, candidates: Candidates) -> Lightpaths | None:
    """A packed plan that serves the most in each year in turn, at the least discounted cost. None unless tiny."""
    case = schedule.case
    problem, years = Problem.of(case, candidates, slot_limits(case)), len(schedule.discounts)
    if not 0 < problem.binaries <= _MOST_BINARIES or years > _MOST_YEARS:
        return None
    part, slot = _places(problem)
    served, found = list[float](), None
    for aim in range(years + 1):
        program = Program()
        cost = np.outer(schedule.discounts, problem.cost / max(problem.cost.max(), 1e-300)) * (aim == years)
        bought = program.columns(0, np.inf, cost.ravel()).reshape(years, -1)
        placed = _packing(program, problem, bought, part, slot)
        carried = _service(program, problem, bought, served)
        if (found := program.solve(True, **_LIMITS)[0]) is None:
            return None
        served += [found[own].sum() for own in carried[aim : aim + 1]]
    assert found is not None
    taken = found[placed] > 0.5
    slots_of = Ragged.counted(np.bincount(part[taken], minlength=len(problem.parts.slots)), slot[taken])
    rows = np.repeat(np.arange(len(problem.pair)), found[bought].round().sum(axis=0).astype(np.int64))
    parts = problem.parts_of.take(rows)
    turn = np.arange(len(rows)) - np.searchsorted(rows, rows)  # among the connections of its candidate
    return Lightpaths.chosen(
        candidates, rows, slots_of.values[slots_of.start[parts.values] + turn[parts.owners]], case.psd
    )


def _places(problem: Problem) -> tuple[Array, Array]:
    """Each part with each first slot that it may have."""
    parts, slot = problem.parts, np.arange(problem.usable.shape[1])
    is_open = (parts.links.smallest(problem.usable.astype(np.int8)) > 0) & (slot >= parts.low_slot[:, None])
    fits = room(is_open & (slot < parts.high_slot[:, None])) >= parts.slots[:, None]
    part, first = np.nonzero(fits & (slot % problem.channel_slots == 0))
    return part, first


def _packing(program: Program, problem: Problem, bought: Array, part: Array, slot: Array) -> Array:
    """Adds a column for each place, and the rows that give each part of what is bought a place of its own."""
    parts, placed = problem.parts, program.columns(np.zeros(len(part)), 1)
    balance = program.rows(np.zeros(len(parts.slots)), 0)
    program.put(balance[part], placed, 1)
    program.put(balance, bought[:, problem.parts_of.owners], -1)
    cells = program.rows(np.zeros(problem.usable.size), 1).reshape(problem.usable.shape)
    loads = program.rows(0, problem.most_slots.ravel()).reshape(problem.most_slots.shape)
    for column, own, first in zip(placed, part, slot, strict=True):
        links = parts.links.row(own)
        program.put(cells[links, first : first + parts.slots[own]], column, 1)
        program.put(loads[links, parts.band[own]], column, parts.slots[own])
    return placed


def _service(program: Program, problem: Problem, bought: Array, served: list[float]) -> list[Array]:
    """Adds each year's columns of carried traffic. The first years must keep `served`, and the next is the aim."""
    scale, carried = problem.rate_gbps.max(), []
    for year, need_gbps in enumerate(problem.demand.yearly_gbps):
        own = program.columns(0, need_gbps.ravel() / scale, -1.0 * (year == len(served)), continuous=True)
        rows = program.rows(np.zeros(len(own)), np.inf)
        program.put(rows, own, -1)
        for of_pair in rows.reshape(need_gbps.shape).T:
            program.put(of_pair[problem.pair], bought[: year + 1], problem.rate_gbps / scale)
        if year < len(served):
            program.put(program.rows([served[year] - 1e-6], np.inf), own, 1)
        carried.append(own)
    return carried
