"""Turn the routes of each pair of nodes into routes for groups of named demands, such that every rule is kept.

The demands are sorted into classes (`kind`) with the same end nodes and rules, and each class gets its options: working
paths, with backups if needed. The diversity MILP is solved for each connected set of classes that share end nodes or
are to be disjoint, and the SRLG assignment adds what routes remain possible. A group is the classes that then share
connections. It may use its routes in any number and mix, so the later stages treat it as just another pair.
"""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.prices import Prices
from jesm.model.clients import client_sizes, taken_gbps
from jesm.model.routes import Routes, Sharing
from jesm.optimise.candidates import connections, connections_with_room
from jesm.optimise.case import Case
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.rules.demand_classes import DemandClass, DemandClasses, Option
from jesm.optimise.routing.rules.diversity import DirectionYear, DiversityMilp, Offer, Settled
from jesm.optimise.routing.rules.options import Options
from jesm.optimise.routing.rules.srlg_assignment import Group, SrlgAssignment

# With up to this many routes in all, one program holds every class, and so knows what the others leave room for.
_ROUTES_TOGETHER = 120
_YEARLY_OFFERS = 1500  # past this many offers times years, the programs see only each demand's peak
# The programs with at least this many classes share one program's work, but each gets at least this part of it.
_LARGE_CLASSES, _LEAST_SHARE = 4, 0.05
_SPECTRUM_PRICE = 1e-2  # of the widest connection's slots, where the costliest mode costs 1


def for_demands(graph: LinkGraph, pool: Routes) -> Routes:
    """Return the routes of each group of demands, and how they share connections. `pool` has each pair's routes."""
    kinds = DemandClasses(graph.line_system)
    options, scale = Options(graph, kinds).of_all(pool), _gbps_per_unit(kinds, pool)
    kinds.merge_alike(options)
    assignment = SrlgAssignment(kinds, settled := _settled(kinds, options, scale))
    kept = assignment.routes(options)
    return _routes(kinds, kept, settled, *assignment.lit())


def _routes(
    kinds: DemandClasses,
    options: dict[Group, list[Option]],
    settled: Settled,
    lit_gbps: Array,
    lit_rows: list[list[int]],
) -> Routes:
    """Tabulate each group's options as `Routes`. A group is known by its first row of the traffic."""
    label = {kind: min(member.first_row for member in group) for group in options for kind in group}
    in_order = sorted(options, key=lambda group: (group[0].ends, label[group[0]]))
    listed = [(group[0], option) for group in in_order for option in options[group]]
    routes = Routes.of([(*kind.ends, option[0], option[1] if len(option) > 1 else ()) for kind, option in listed])
    overflow = [
        (row, label[owner], fractions.tolist())
        for (kind, direction, owner), fractions in settled.overflow.items()
        for row in kind.rows[direction]
    ]
    sharing = Sharing([label[kind] for kind in kinds.of_row], lit_gbps.tolist(), lit_rows, overflow)
    return replace(routes, group=np.array([label[kind] for kind, _ in listed], dtype=np.int64), outcome=sharing)


def _case(kinds: DemandClasses, routes: Routes) -> Case:
    line_system = kinds.line_system
    return Case(line_system.inputs, routes, line_system.settings, line_system, Pairs(line_system, routes.outcome))


def _gbps_per_unit(kinds: DemandClasses, pool: Routes) -> float:
    """Return the Gb/s that one unit of demand stands for. Under the throughput objective it is that at the bound."""
    line_system, demand = kinds.line_system, kinds.line_system.inputs.traffic.demand
    scale = line_system.settings.gbps_per_unit or 1.0
    if line_system.settings.objective == "throughput":
        case = _case(kinds, pool)
        problem = Problem.of(case, connections(case, case.reach.usable_when_full))
        # Leave out the pairs that nothing reaches, which would make the bound 0.
        demand_reached = replace(
            problem.demand, share=problem.demand.share * (np.diff(problem.pair_start) > 0)[:, None]
        )
        bound_gbps = CountModel(replace(problem, demand=demand_reached)).bound().gbps if len(problem.pair) else 0.0
        scale = max(bound_gbps, line_system.modes.bitrate_gbps.min()) / demand.sum()
    return float(scale)


def _needs(
    kinds: DemandClasses, component: list[DemandClass], yearly_gbps: Array
) -> dict[DemandClass, dict[DirectionYear, float]]:
    """Return each class's need by direction and year, capped at what the whole band could carry.

    `yearly_gbps` is by [year, row of the traffic].
    """
    line_system = kinds.line_system
    most_gbps = (
        line_system.grid.free.sum() * line_system.modes.bitrate_gbps.max()
        + sum(lit.rate_gbps for lit in line_system.lit.serving)
        + 1
    )
    return {
        kind: {
            (direction, year): min(gbps, most_gbps)
            for direction, rows in kind.rows.items()
            for year, gbps in enumerate(yearly_gbps[:, rows].sum(axis=1).tolist())
            if gbps
        }
        for kind in component
    }


def _tied_classes(kinds: DemandClasses) -> list[list[DemandClass]]:
    """Find the connected components of the ties, in the order of the traffic."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ordered = sorted(kinds.all, key=lambda kind: kind.first_row)
    place = {kind: number for number, kind in enumerate(ordered)}
    ties = [(place[kind], place[other]) for kind in ordered for other in kind.partners + kinds.of_ends[kind.ends][:1]]
    graph = coo_array((np.ones(len(ties)), np.array(ties, np.int32).reshape(-1, 2).T), shape=(len(ordered),) * 2)
    count, component = connected_components(graph, directed=False)
    members = Ragged.grouped(component, count)
    found = ([ordered[number] for number in members.row(own)] for own in range(count))
    return [own for own in found if len(own) > 1 or any(rules != rules.strict() for rules in own[0].rules.values())]


def _settled(kinds: DemandClasses, options: dict[DemandClass, list[Option]], gbps_per_unit: float) -> Settled:
    """Solve the diversity MILP for each set of classes that are tied by having one pair, or by disjointness.

    A lone class with no loose rule has nothing to settle.
    """
    components, settled = _tied_classes(kinds), Settled()
    if components and sum(map(len, options.values())) <= _ROUTES_TOGETHER * kinds.line_system.settings.effort:
        components = [kinds.all]
    offers = _offers(kinds, {kind: options[kind] for component in components for kind in component})
    room = kinds.line_system.power.slot_limits().sum(axis=1)
    inputs, settings = kinds.line_system.inputs, kinds.line_system.settings
    demand, discounts = inputs.traffic.demand[None], np.ones(1)
    if len(inputs.years) > 1 and len(inputs.years) * sum(map(len, offers.values())) <= _YEARLY_OFFERS * settings.effort:
        demand, discounts = inputs.demand_by_year, Prices(inputs, settings).discounts
    yearly_gbps = taken_gbps(demand * gbps_per_unit, client_sizes(inputs.traffic, settings))
    large = sum(len(component) >= _LARGE_CLASSES for component in components)
    for component in components:
        share = max(1 / large, _LEAST_SHARE) if len(component) >= _LARGE_CLASSES else 1.0
        need_gbps = _needs(kinds, component, yearly_gbps)
        own = DiversityMilp(kinds, {kind: offers[kind] for kind in component}, need_gbps, room, discounts).solve(share)
        settled.owner |= own.owner
        settled.overflow |= own.overflow
        settled.options |= own.options
        settled.lit_gbps |= own.lit_gbps
    return settled


def _offers(kinds: DemandClasses, options: dict[DemandClass, list[Option]]) -> dict[DemandClass, list[Offer]]:
    """List the connections on these routes under the worst-case margin, and with no margin where that allows more."""
    found, rows = defaultdict[DemandClass, dict[tuple[Option, bytes], Offer]](dict), len(kinds.of_row)
    if not any(options.values()):
        return defaultdict(list)
    routes = _routes(kinds, {(kind,): options.get(kind, []) for kind in kinds.all}, Settled(), np.zeros(rows), [])
    case, counts_cost = _case(kinds, routes).asking(1e30), kinds.line_system.settings.objective == "cost"
    modes, segments = case.modes, case.segments
    for is_optimistic, nsr in ((False, case.reach.assumed_nsr(0)), (True, case.reach.optimistic_nsr)):
        candidates = connections_with_room(case, case.reach.usable(nsr))
        for row, pair in enumerate(candidates.pair.tolist()):
            paths, slots = [(), ()], Counter[int]()
            for (route, mode), role in zip(candidates.parts(row), candidates.backup.row(row), strict=True):
                paths[role] += tuple(segments.directions[0].row(route).tolist())
                slots.update(dict.fromkeys(segments.routes.row(route).tolist(), int(modes.slots[mode])))
            cost = modes.price[candidates.mode.row(row)].sum() / max(modes.price.max(), 1e-300)
            spectrum = slots.total() / modes.slots.max()
            price = cost + _SPECTRUM_PRICE * spectrum if counts_cost else spectrum
            offer = Offer(tuple(filter(None, paths)), candidates.rate_gbps[row], price, slots, is_optimistic)
            found[kinds.of_row[case.pairs.first_row[pair]]].setdefault(
                (offer.option, candidates.mode.row(row).tobytes()), offer
            )
    return defaultdict(list, {kind: list(own.values()) for kind, own in found.items()})
