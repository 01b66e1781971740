"""The stage before the loop."""

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array, Ragged
from jesm.network.inputs import Inputs
from jesm.network.routes import Routes
from jesm.optimise.case import Case
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.case.plant import Plant
from jesm.optimise.routing.by_price import do_as_well, grown
from jesm.optimise.routing.cuts import refusal
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.oracle import Oracle, lone_noise, worst_case_noise
from jesm.optimise.routing.pool import merged, unprotected
from jesm.optimise.routing.protection import Protection
from jesm.optimise.routing.regeneration import Relay, burdens
from jesm.optimise.routing.shortest import shortest_routes
from jesm.optimise.stages import IGNORED_SETTINGS
from jesm.settings import Settings

_PAPER_ROUTES = 10
# `auto` starts from this many shortest routes in all, within these limits for each pair. More give the slot search
# more ways out, and make every search slower.
_FIRST_ROUTES, _FEWEST, _MOST = 4000, 3, 10


def routes(inputs: Inputs, settings: Settings) -> Routes:
    """The same for every load and margin. There are none where it is already proven that no plan exists."""
    defaults = {name: Settings.model_fields[name].default for name in IGNORED_SETTINGS["routes"]}
    if settings.psd_uw_per_ghz != "auto":  # it may suit the run's load and not a full one
        defaults["fibre_power_max_dbm"] = None
    plant = Plant(inputs, settings.model_copy(update=defaults))
    graph, pairs = LinkGraph(plant), Pairs(plant)
    if not graph.usable.any() or refusal(plant):
        return Routes.of([])
    by_price = settings.routes == "auto" and settings.provisioner == "fast"
    count = _PAPER_ROUTES if settings.routes == "auto" else settings.routes
    if by_price:
        count = int(np.clip(_FIRST_ROUTES * settings.effort / pairs.count, _FEWEST, _MOST))
    found = shortest_routes(graph, pairs.source, pairs.target, count)
    protection = None
    if pairs.protected.any():
        protection = Protection(graph, pairs.source[pairs.protected], pairs.target[pairs.protected])
        protected = pairs.protected[pairs.between(found.source, found.target)]
        backed_up = protection.among(found.take(np.flatnonzero(protected)), 2 * count)
        found = merged(graph, found.take(np.flatnonzero(~protected)), backed_up, protection.by_weight(graph.length_km))
    if plant.regenerator_sites.any():
        found = merged(graph, found, _through_sites(graph, pairs, protection))
    if by_price or protection:
        found = merged(graph, found, _last_resorts(graph, pairs, found, protection))
    if not by_price:
        return found
    found = grown(graph, found, protection)
    plain = settings.objective == "throughput" and not protection and not plant.regenerator_sites.any()
    if plain and pairs.count * _PAPER_ROUTES <= limits.ROUTES:
        shortest = shortest_routes(graph, pairs.source, pairs.target, _PAPER_ROUTES)
        if do_as_well(plant, shortest, found):
            return shortest
    return found


def _through_sites(graph: LinkGraph, pairs: Pairs, protection: Protection | None) -> Routes:
    """For the mode that reaches furthest, and where cost counts for that of each rate."""
    plant, found = graph.plant, Routes.of([])
    burden = burdens(Oracle(graph, worst_case_noise(plant)))
    typical = np.minimum(burden, 1e6).mean(axis=1)
    rates = np.unique(plant.modes.bitrate_gbps) if plant.settings.counts_cost else [0.0]
    modes = {int(np.where(plant.modes.bitrate_gbps >= rate, typical, np.inf).argmin()) for rate in rates}
    for mode in sorted(modes):
        relay = Relay(graph, burden[mode])
        paths = Ragged.of(
            [relay.path(*ends) for ends in zip(pairs.source.tolist(), pairs.target.tolist(), strict=True)]
        )
        plain = np.flatnonzero(~pairs.protected)
        found = found.then(unprotected(pairs.source[plain], pairs.target[plain], paths.take(plain)))
        if protection:
            own = np.flatnonzero(pairs.protected & (paths.lengths > 0))
            found = found.then(
                _relayed_backups(protection, burden[mode], pairs.source[own], pairs.target[own], paths.take(own))
            )
    return found


def _relayed_backups(protection: Protection, burden: Array, source: Array, target: Array, working: Ragged) -> Routes:
    barred, backups = protection.barred(working, source, target), []
    for row, ends in enumerate(zip(source.tolist(), target.tolist(), strict=True)):
        own = burden.copy()
        own[barred.row(row)] = np.inf
        backups.append(Relay(protection.graph, own).path(*ends))
    return protection.apart(source, target, working, Ragged.of(backups))


def _last_resorts(graph: LinkGraph, pairs: Pairs, found: Routes, protection: Protection | None) -> Routes:
    """For the pairs that are out of reach on the routes found: their quietest route, or their quietest two."""
    plant = graph.plant
    case = Case(plant.inputs, found, plant.settings.model_copy(update={"unreachable": "error"}), plant)
    lost = ~np.isin(np.arange(pairs.count), case.option_pair[case.in_reach(case.reach.assumed_nsr(0))])
    more = Routes.of([])
    if not lost.any():
        return more
    burden = burdens(Oracle(graph, lone_noise(plant)))
    burden = burden[np.minimum(burden, 1e6).mean(axis=1).argmin()]
    plain = np.flatnonzero(lost & ~pairs.protected)
    if plant.settings.routes == "auto":
        ends = pairs.source[plain], pairs.target[plain]
        more = unprotected(*ends, graph.lightest(burden, *ends))
    if protection is None:
        return more
    own = np.flatnonzero(lost & pairs.protected)
    source, target = pairs.source[own], pairs.target[own]
    one, other = graph.disjoint(burden, source, target)
    more = more.then(protection.apart(source, target, one, other))
    for row, pair in enumerate(zip(source.tolist(), target.tolist(), strict=True)):
        together = burden[one.row(row)].sum() + burden[other.row(row)].sum()
        # Two paths cannot both be in reach if even the quietest two together have more than twice the reach.
        hopeful = together <= 2.5 or plant.regenerator_sites.any() or own[row] not in case.option_pair
        if one.lengths[row] and hopeful and not protection.obstacles(*pair):
            more = more.then(protection.exactly(*pair, burden))
    return more
