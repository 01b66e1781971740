"""Assigns flows to the designs of the direct run and of the groomed run, and ranks the results.

The direct run planned lightpaths for the user's own traffic, and the groomed run for that between grooming nodes. There
are up to three alternatives: the direct design as it is, the groomed run's lightpaths with flows fitted to them by
`fit.py`, and the direct lightpaths with flows that use their spare room.
"""

from dataclasses import replace

import numpy as np

from jesm.costs.ranking import rank_design
from jesm.model.design import Design
from jesm.optimise import loop
from jesm.optimise.case import Case, measures
from jesm.optimise.client_layer import ClientLayer
from jesm.optimise.designs import channels_of, client_layer_of, to_lightpaths
from jesm.planning.grooming.commodities import Commodities
from jesm.planning.grooming.fit import FlowFit
from jesm.planning.grooming.installed import InstalledCapacity
from jesm.planning.runs import Alternatives, FlowPaths, Runs

_SMALL = 200  # lightpaths. Up to here the direct design is always refitted, since that takes little time.


def assign_flows(runs: Runs) -> Alternatives:
    """Return the alternative designs that serve enough, with the best first."""
    user_case, settings = runs.direct.case, runs.direct.case.settings
    commodities, layer = Commodities(user_case.inputs, settings), client_layer_of(user_case)
    direct = runs.direct.design if loop.is_plan(runs.direct.design.outcome, settings) else None
    groomed = refitted = None
    if runs.groomed and runs.topology and loop.is_plan(runs.groomed.design.outcome, settings):
        start = replace(runs.groomed.design, is_groomed=True)
        groomed = _with_fitted_flows(start, runs.groomed.case, commodities, layer, runs.topology.flow_paths)
    if direct and _is_worth_refitting(user_case, direct, groomed):
        refitted = _with_fitted_flows(direct, user_case, commodities, layer, commodities.direct())
    designs = [each for each in (direct, groomed, refitted) if each and _serves_enough(each, direct, user_case)]
    return Alternatives(tuple(sorted(designs, key=lambda each: rank_design(each, user_case.prices), reverse=True)))


def _is_worth_refitting(case: Case, direct: Design, groomed: Design | None) -> bool:
    """Tell whether to search for better flows on the direct design.

    Its spare room can carry other pairs, and whole client signals may share it better than the optimiser foresaw.
    """
    if not case.settings.grooms:
        return case.settings.objective == "throughput"
    is_small = np.count_nonzero(~direct.lightpaths.is_lit) <= _SMALL * len(case.segments.directions)
    if is_small or groomed is None or any(groomed.outcome.unserved_by_year):
        return True
    return rank_design(groomed, case.prices) <= rank_design(direct, case.prices)


def _serves_enough(design: Design, direct: Design | None, case: Case) -> bool:
    """Tell whether a design carries some throughput, or leaves no more unserved than the direct one at worst."""
    if case.settings.objective == "throughput":
        return design.outcome.throughput_gbps > 0
    return direct is None or max(design.outcome.unserved_by_year) <= max(direct.outcome.unserved_by_year) + 1e-6


def _with_fitted_flows(
    design: Design, case: Case, commodities: Commodities, layer: ClientLayer, flow_paths: FlowPaths
) -> Design | None:
    """Search for flows from these paths, and drop the connections that they leave idle unless others then fail."""
    plan, installed = to_lightpaths(case, design), InstalledCapacity(commodities, layer, design)
    dropped = np.zeros(len(commodities.of_row), dtype=bool)
    if case.settings.objective == "throughput":
        if case.settings.unreachable == "drop":
            is_open = installed.whole_gbps(np.ones(installed.count, dtype=bool))[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
            dropped = ~commodities.have_a_path(is_open)[commodities.of_row]
        # The demands with rules are the same rows, in the same order, in the traffic of either run.
        dropped[layer.has_rules] = case.pairs.dropped[case.inputs.traffic.rules != ""]
    for keeps_all in (False, True):
        fit = FlowFit(commodities, installed, keeps_all)
        if case.settings.objective == "cost":
            year, flows = fit.at_least_cost(flow_paths)
        else:
            gbps_per_unit = measures.throughput_gbps(case, plan) / case.inputs.traffic.demand[~case.pairs.dropped].sum()
            year, flows = fit.for_most_throughput(flow_paths, ~dropped, gbps_per_unit * (1 - 1e-9))
        needed = replace(plan, year=year[plan.connection]).lit_by(len(case.inputs.years) - 1)
        if measures.passes_every_year(case, needed):
            fitted = replace(design, lightpaths=channels_of(case, needed), dropped=tuple(dropped.nonzero()[0].tolist()))
            return fitted.with_flows(flows, commodities.inputs, commodities.settings)
    return None
