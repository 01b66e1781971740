"""Plans all years of a tiny problem as one multi-period mixed-integer linear program (MILP).

It finds what the pair-by-pair exchanges cannot. It takes the forecast and the candidates (the connections that each
node pair could have), and chooses how many of each to buy in each year and which slots their lightpaths take.

The objective is lexicographic. The program is solved once for each year, to serve as much of that year as the earlier
ones allow, and a last time for the least discounted cost. What is lit stays lit, so only the last year needs slots.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.case.guard import slot_limits
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.problem import Problem, lightpaths_of
from jesm.optimise.provisioning.slot_model import SlotModel
from jesm.optimise.records import Candidates, Lightpaths
from jesm.planning.years.schedule import Schedule

_MOST_BINARIES, _MOST_YEARS = 600, 12
_LIMITS = {"mip_max_nodes": 300, "mip_rel_gap": 0.0}


def optimum(schedule: Schedule, candidates: Candidates) -> Lightpaths | None:
    """Return the optimal lightpaths, or None unless the problem is tiny and the solver finds a solution.

    The lightpaths are packed, which means that no spacing has been added between them, and they have no years yet.
    """
    case = schedule.case
    problem, years = Problem.of(case, candidates, slot_limits(case)), len(schedule.discounts)
    if not 0 < problem.binaries <= _MOST_BINARIES or years > _MOST_YEARS:
        return None
    model, served = SlotModel(problem), list[float]()
    for aim in range(years + 1):
        program = Program()
        cost = np.outer(schedule.discounts, problem.cost / max(problem.cost.max(), 1e-300)) * (aim == years)
        bought = program.columns(0, np.inf, cost.ravel()).reshape(years, -1)
        placed = _add_placements(program, model, bought)
        carried = _add_service(program, problem, bought, served)
        if (found := program.solve(True, **_LIMITS)[0]) is None:
            return None
        served += [found[own].sum() for own in carried[aim : aim + 1]]
    assert found is not None
    packing = model.packing(found[placed] > 0.5)
    return lightpaths_of(case, candidates, packing)


def _add_placements(program: Program, model: SlotModel, bought: Array) -> Array:
    """Add a column for each lightpath and first slot, and rows that give each bought lightpath slots of its own."""
    parts, placed = model.problem.parts, program.columns(np.zeros(len(model.part)), 1)
    balance = program.rows(np.zeros(len(parts.slots)), 0)
    program.put(balance[model.part], placed, 1)
    program.put(balance, bought[:, model.problem.parts_of.owners], -1)
    model.forbid_overlaps(program, np.arange(len(placed)), placed)
    for users, most_slots in model.load_limits():
        own = np.isin(model.part, users)
        program.put(program.rows([0], most_slots), placed[own], parts.slots[model.part[own]])
    return placed


def _add_service(program: Program, problem: Problem, bought: Array, served: list[float]) -> list[Array]:
    """Add each year's columns of carried traffic. The first years must keep `served`, and the next is maximised."""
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
