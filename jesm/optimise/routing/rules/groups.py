"""From kinds to the groups that share connections, each with routes that it may use in any number."""

from collections import Counter, defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np

from jesm.base.arrays import Array
from jesm.network.clients import client_sizes, taken_gbps
from jesm.network.routes import Routes, Sharing
from jesm.optimise.candidates import connections, with_room
from jesm.optimise.case import Case
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.rules.contest import Contest, Offer, Settled, Turn
from jesm.optimise.routing.rules.kinds import Kind, Kinds, Option
from jesm.optimise.routing.rules.options import Options
from jesm.optimise.routing.rules.territory import Group, Territory

# With up to this many routes in all, one program holds every kind, and so knows what the others leave room for.
_ROUTES_TOGETHER = 120
_YEARLY_OFFERS = 1500  # past this many offers times years, the programs see only each demand's peak
_SPECTRUM_PRICE = 1e-2  # of the widest connection's slots, where the dearest costs 1


def for_demands(graph: LinkGraph, pool: Routes) -> Routes:
    """`pool` has the routes of each pair."""
    kinds = Kinds(graph.plant)
    options, scale = Options(graph, kinds).of_all(pool), _gbps_per_unit(kinds, pool)
    kinds.merge_alike(options)
    territory = Territory(kinds, settled := _settled(kinds, options, scale))
    kept = territory.routes(options)
    return _routes(kinds, kept, settled, *territory.lit())


def _routes(
    kinds: Kinds, options: dict[Group, list[Option]], settled: Settled, lit_gbps: Array, lit_rows: list[list[int]]
) -> Routes:
    label = {kind: min(member.first_row for member in group) for group in options for kind in group}
    in_order = sorted(options, key=lambda group: (group[0].ends, label[group[0]]))
    listed = [(group[0], option) for group in in_order for option in options[group]]
    routes = Routes.of([(*kind.ends, option[0], option[1] if len(option) > 1 else ()) for kind, option in listed])
    guests = [
        (row, label[host], fractions.tolist())
        for (kind, direction, host), fractions in settled.guests.items()
        for row in kind.rows[direction]
    ]
    sharing = Sharing([label[kind] for kind in kinds.of_row], lit_gbps.tolist(), lit_rows, guests)
    return replace(routes, group=np.array([label[kind] for kind, _ in listed], dtype=np.int64), outcome=sharing)


def _case(kinds: Kinds, routes: Routes) -> Case:
    plant = kinds.plant
    return Case(plant.inputs, routes, plant.settings, plant, Pairs(plant, routes.outcome))


def _gbps_per_unit(kinds: Kinds, pool: Routes) -> float:
    """Under the throughput objective, at the bound."""
    plant, demand = kinds.plant, kinds.plant.inputs.traffic.demand
    scale = plant.settings.gbps_per_unit or 1.0
    if plant.settings.objective == "throughput":
        case = _case(kinds, pool)
        problem = Problem.of(case, connections(case, case.reach.usable(case.reach.assumed_nsr(0))))
        # Without the pairs that nothing reaches, which would make the bound 0.
        demand_reached = replace(
            problem.demand, share=problem.demand.share * (np.diff(problem.pair_start) > 0)[:, None]
        )
        bound_gbps = CountModel(replace(problem, demand=demand_reached)).bound().gbps if len(problem.pair) else 0.0
        scale = max(bound_gbps, plant.modes.bitrate_gbps.min()) / demand.sum()
    return float(scale)


def _needs(kinds: Kinds, contest: list[Kind], yearly_gbps: Array) -> dict[Kind, dict[Turn, float]]:
    """No more than the whole band could carry. `yearly_gbps` is [year, row of the traffic]."""
    plant = kinds.plant
    most_gbps = (
        plant.grid.free.sum() * plant.modes.bitrate_gbps.max() + sum(lit.rate_gbps for lit in plant.lit.serving) + 1
    )
    return {
        kind: {
            (direction, year): min(gbps, most_gbps)
            for direction, rows in kind.rows.items()
            for year, gbps in enumerate(yearly_gbps[:, rows].sum(axis=1).tolist())
            if gbps
        }
        for kind in contest
    }


def _settled(kinds: Kinds, options: dict[Kind, list[Option]], gbps_per_unit: float) -> Settled:
    """Kinds are tied by having one pair, or by disjointness. A lone kind with no loose hop has nothing to settle."""
    ties, settled = nx.Graph(), Settled()
    for kind in kinds.all:
        ties.add_edges_from(
            (kind, other) for other in kind.partners + kinds.of_ends[kind.ends][:1] if other is not kind
        )
        if any(rules != rules.strict() for rules in kind.rules.values()):
            ties.add_node(kind)
    contests = [sorted(tied, key=lambda kind: kind.first_row) for tied in nx.connected_components(ties)]
    if contests and sum(map(len, options.values())) <= _ROUTES_TOGETHER * kinds.plant.settings.effort:
        contests = [kinds.all]
    offers = _offers(kinds, {kind: options[kind] for contest in contests for kind in contest})
    room = kinds.plant.power.slot_limits().sum(axis=1)
    inputs, settings = kinds.plant.inputs, kinds.plant.settings
    demand, discounts = inputs.demand_by_year, inputs.discounts(settings.discount_rate)
    if len(discounts) * sum(map(len, offers.values())) > _YEARLY_OFFERS * settings.effort:
        demand, discounts = inputs.traffic.demand[None], discounts[:1]
    yearly_gbps = taken_gbps(demand * gbps_per_unit, client_sizes(inputs.traffic, settings))
    for contest in contests:
        need_gbps = _needs(kinds, contest, yearly_gbps)
        own = Contest(kinds, {kind: offers[kind] for kind in contest}, need_gbps, room, discounts).solve()
        settled.host |= own.host
        settled.guests |= own.guests
        settled.options |= own.options
        settled.lit_gbps |= own.lit_gbps
    return settled


def _offers(kinds: Kinds, options: dict[Kind, list[Option]]) -> dict[Kind, list[Offer]]:
    """The connections on these routes under the worst-case margin, and with none where that allows more."""
    found, rows = defaultdict[Kind, dict[tuple[Option, bytes], Offer]](dict), len(kinds.of_row)
    if not any(options.values()):
        return defaultdict(list)
    routes = _routes(kinds, {(kind,): options.get(kind, []) for kind in kinds.all}, Settled(), np.zeros(rows), [])
    case, counts_cost = _case(kinds, routes).asking(1e30), kinds.plant.settings.objective == "cost"
    modes, ways = case.modes, case.ways
    for is_hopeful, nsr in ((False, case.reach.assumed_nsr(0)), (True, case.reach.hopeful_nsr)):
        candidates = with_room(case, connections(case, case.reach.usable(nsr)))
        for row, pair in enumerate(candidates.pair.tolist()):
            paths, slots = [(), ()], Counter[int]()
            for (route, mode), role in zip(candidates.parts(row), candidates.backup.row(row), strict=True):
                paths[role] += tuple(ways.directions[0].row(route).tolist())
                slots.update(dict.fromkeys(ways.routes.row(route).tolist(), int(modes.slots[mode])))
            cost = modes.cost[candidates.mode.row(row)].sum() / max(modes.cost.max(), 1e-300)
            spectrum = slots.total() / modes.slots.max()
            price = cost + _SPECTRUM_PRICE * spectrum if counts_cost else spectrum
            offer = Offer(tuple(filter(None, paths)), candidates.rate_gbps[row], price, slots, is_hopeful)
            found[kinds.of_row[case.pairs.first_row[pair]]].setdefault(
                (offer.option, candidates.mode.row(row).tobytes()), offer
            )
    return defaultdict(list, {kind: list(own.values()) for kind, own in found.items()})
