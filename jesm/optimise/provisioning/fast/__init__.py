"""The default provisioner, `fast`, solves routing and spectrum assignment by local search in two phases.

It first settles how many connections each candidate (a route and modes for a node pair) gets, counting only the links'
capacities. That is the *count model*, which also proves an upper bound. It then gives those connections slots.
throughput.py and least_cost.py steer the two phases for the two objectives, and a very small problem is finished by the
exact MILP of ilp.py. Each function takes a `Problem` and returns a `Packing`, which is the chosen connections with
their slots.
"""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.fast import throughput
from jesm.optimise.provisioning.fast.least_cost import LeastCost
from jesm.optimise.provisioning.fast.search import Search
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.settings import Settings

# Up to this many route-and-slot choices, the paper's exact model closes whatever gap the search leaves.
_EXACT_BINARIES = 600
_TRIMMING_EFFORT = 0.3  # for removing redundant lightpaths. More removes a few more of them, and gains no traffic.


def _is_tiny(problem: Problem) -> bool:
    """Tell whether the exact MILP is allowed, and small enough to finish the search."""
    return problem.thorough and problem.binaries <= _EXACT_BINARIES


def _exactly(settings: Settings) -> Settings:
    return settings.model_copy(update={"solver": "highs", "mip_gap": 0.0})


def _better(problem: Problem, found: Packing, exact: Packing) -> Packing:
    """Return the exact model's packing, unless it serves less or its time ran out below the one found.

    The exact model's notes stay either way.
    """
    if problem.rank(exact).service < problem.rank(found).service or (
        exact.timed_out and problem.rank(exact) < problem.rank(found)
    ):
        return replace(exact, candidate=found.candidate, slot=found.slot)
    return exact


def _within_budget(search: throughput.BoundedSearch, budget: float) -> Packing:
    """Find the highest throughput whose least-cost packing is within the budget."""
    cheap = LeastCost(search)

    def attempt(need: Array, target: float, best: Packing) -> Packing | None:
        packing = cheap.meet(need, best)
        affordable = packing is not None and search.problem.cost[packing.candidate].sum() <= budget * (1 + 1e-13)
        return packing if affordable else None

    return throughput.highest_target(search, attempt)


def _search(problem: Problem, seed: int) -> Packing:
    """Return the best packing found that carries more than `beat_gbps`, or an empty one. Both have a bound."""
    bound = CountModel(problem).bound(problem.link_price, problem.beat_gbps)
    if bound.gbps <= problem.beat_gbps:
        return Packing(bound_gbps=bound.gbps, link_price=bound.link_price)
    rows = problem.right_sized(bound.gbps) if problem.budget is None else np.arange(len(problem.pair))
    search = throughput.BoundedSearch(problem.only(rows), seed, bound)
    best = throughput.most_throughput(search) if problem.budget is None else _within_budget(search, problem.budget)
    return Packing(rows[best.candidate], best.slot, search.most_gbps, link_price=search.link_price)


def max_throughput(problem: Problem, settings: Settings) -> Packing:
    """Search for the packing with the most throughput.

    With several baud rates, each alone is searched too unless its bound rules it out, so a mix never loses.
    """
    best = _search(problem, settings.seed)
    slowest, fastest = (ends(problem.parts.baud_gbd) for ends in (problem.parts_of.smallest, problem.parts_of.largest))
    rates = np.unique(problem.parts.baud_gbd)[::-1]
    for baud_gbd in rates if len(rates) > 1 and problem.thorough else ():
        rows = np.flatnonzero((slowest == baud_gbd) & (fastest == baud_gbd))
        single, reached = problem.only(rows), problem.throughput_gbps(best)
        if reached >= best.bound_gbps or not len(rows) or len(single.unserved()):
            continue
        if CountModel(single).bound(best.link_price, reached).gbps > reached:
            packing = max_throughput(replace(single, beat_gbps=reached), settings)
            if single.throughput_gbps(packing) > reached:
                best = replace(best, candidate=rows[packing.candidate], slot=packing.slot)
    if _is_tiny(problem) and problem.throughput_gbps(best) < best.bound_gbps:
        from jesm.optimise.provisioning import ilp

        exact = _better(problem, best, ilp.max_throughput(problem, _exactly(settings)))
        return replace(exact, bound_gbps=min(exact.bound_gbps, best.bound_gbps))
    return best


def least_cost(problem: Problem, settings: Settings) -> Packing:
    assert problem.total_gbps is not None
    cheap = LeastCost(Search(problem, settings.seed))
    best = cheap.serve(problem.total_gbps)
    if _is_tiny(problem) and not cheap.is_optimal(best):
        from jesm.optimise.provisioning import ilp

        return _better(problem, best, ilp.least_cost(problem, _exactly(settings)))
    return best


def remove_redundant(problem: Problem, packing: Packing, settings: Settings) -> Packing:
    """Keep the packing's throughput with fewer lightpaths, or under a budget at a lower cost."""
    search = Search(replace(problem, effort=_TRIMMING_EFFORT * problem.effort), settings.seed)
    model = search.model
    if problem.budget is None:
        best, price = throughput.fewest_lightpaths(search, packing), model.sorted.parts_of.lengths.astype(float)
    else:
        best, price = problem.without_spare(packing), model.sorted.cost
    least = model.cheapest(price, model.units(problem.need_gbps(best))).spent.sum()
    if _is_tiny(problem) and -problem.rank(best).saving > least * (1 + 1e-9):
        from jesm.optimise.provisioning import ilp

        return ilp.remove_redundant(problem, best, _exactly(settings))
    return best
