"""`jesm inspect` shows what was read, what was assumed, and which pairs of nodes are out of reach."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jesm.base.errors import listing
from jesm.model.line_design import AMPLIFIER
from jesm.model.retuning import with_retuned_modes
from jesm.optimise.case import Case
from jesm.optimise.explain.assumptions import assumptions
from jesm.optimise.explain.unreachable import NO_ROUTE, Obstacles
from jesm.optimise.routing.cut_bound import refusal
from jesm.optimise.routing.stage import routes
from jesm.physics.line.spans import resolve_spans
from jesm.pipeline.reading import read
from jesm.planning.retuning.upgrades import Upgrades, freed_gbps
from jesm.settings import Settings
from jesm.verify.in_service import warnings_of

_LISTED = 200


def prepare(settings: Settings, given: Mapping[str, Any] | None = None) -> Case:
    """Give the problem as the optimisers see it, with its routes, for a look at it before any planning."""
    inputs, settings = read(settings, given)
    return Case(inputs, routes(inputs, settings), settings)


def describe(case: Case) -> str:
    network, modes, traffic = case.inputs.network, case.modes, case.inputs.traffic
    km, amplifiers = network.links.length_km, resolve_spans(network, case.settings).amplified.sum()
    if network.design:
        amplifiers = (network.design.elements.kind == AMPLIFIER).sum()
    rows = "rows of traffic" if traffic.is_named else "ordered pairs with traffic"
    by_year = dict(zip(case.inputs.years, case.inputs.demand_by_year.sum(axis=1), strict=True))
    sums = ", ".join(f"{total:g} in {year}" for year, total in by_year.items())
    lines = [
        *(f"Warning: {warning}" for warning in warnings_of(case.physics)),
        f"{len(network.nodes.name):,} nodes: {listing(network.nodes.name, 30)}",
        f"{len(km):,} links (a two-way cable is two), {km.min():,.1f} to {km.max():,.1f} km long, "
        f"{km.sum():,.1f} km in all, with {amplifiers:,} amplifiers",
        f"{len(traffic.demand):,} {rows}: demands run from {traffic.demand.min():g} to "
        f"{traffic.demand.max():g}, and sum to {traffic.demand.sum():g}",
        *(
            [f"{len(by_year)} years, of which those are the highest demands. The sums: {sums}"]
            if len(by_year) > 1
            else []
        ),
        f"{len(set(modes.listed)):,} modes at {listing(f'{baud:g}' for baud in np.unique(modes.baud_gbd))} GBd, "
        f"{modes.bitrate_gbps.min():g} to {modes.bitrate_gbps.max():g} Gb/s",
        f"{len(case.option_pair):,} routes, worst-case margin up to {case.reach.worst_margin_db.max(initial=0):.2f} dB",
        "",
        "Assumed:",
        *(f"  {note}" for note in assumptions(case)),
        "",
    ]
    return "\n".join([*lines, *_lit_channels(case), *_readings(case), *_retuning(case), *_reach(case)])


def _lit_channels(case: Case) -> list[str]:
    """List the channels in service, each with its mode and its residual margin before anything is added."""
    lines = []
    for channel, (mode, q_db) in enumerate(zip(case.lit.mode.tolist(), case.lit.q_db.tolist(), strict=True)):
        state = "no mode" if np.isnan(q_db) else f"{case.inputs.modes.name[mode]}, residual margin {q_db:.2f} dB"
        role = "" if case.lit.guarded[channel] else "; it only interferes"
        lines.append(f"  {case.inputs.lit_channel_name(channel)}: {state}{role}")
    return ["Lit channels, as things stand:", *lines, ""] if lines else []


def _readings(case: Case) -> list[str]:
    """Compare each reading with the model, before and after the fit."""
    inputs, calibration = case.inputs, case.inputs.calibration
    if not calibration or np.isnan(calibration.readings.measured_db).all():
        return []
    from jesm.report.calibration import errors_in_words, links_in_words  # only now, since these need pandas
    from jesm.results.live_tables import calibration_table, readings_table

    lines, readings = ["Readings, as SNRs in dB:"], calibration.readings
    for channel in np.flatnonzero(~np.isnan(readings.measured_db)).tolist():
        remark = "; an outlier" if readings.is_outlier[channel] else ""
        lines.append(
            f"  {inputs.lit_channel_name(channel)}: measured {readings.measured_db[channel]:.2f}; predicted "
            f"{readings.before_db[channel]:.2f} before the fit, {readings.after_db[channel]:.2f} after it, and "
            f"{readings.left_out_db[channel]:.2f} from the other readings{remark}"
        )
    links = calibration_table(inputs, calibration, case.band)
    return [*lines, errors_in_words(readings_table(inputs, calibration)), links_in_words(links), ""]


def _retuning(case: Case) -> list[str]:
    """List the fastest mode that each lit channel could be retuned to today."""
    inputs = with_retuned_modes(case.inputs)
    if not len(inputs.lit.mode) or not (upgrades := Upgrades(inputs, case.settings).fastest()):
        return []
    remedy = " To plan with that, set retune=mode." * (case.settings.retune == "none")
    retunes = sorted(retune for each in upgrades for retune in each.retuned.items())
    return [
        f"Under today's load, retuning could free {freed_gbps(upgrades):,.10g} Gb/s, over all directions.{remedy}",
        *(f"  {inputs.lit_channel_name(channel)}: to {inputs.modes.name[mode]}" for channel, mode in retunes),
        "",
    ]


def _reach(case: Case) -> list[str]:
    """List the pairs of nodes that no mode reaches, and those that one reaches only with a reduced margin."""
    if not len(case.option_pair) and (refused := refusal(case.line_system)):
        return [refused]
    pairs, reach = case.pairs, case.reach
    at_worst, at_best = (np.flatnonzero(~case.pairs_in_reach(nsr)) for nsr in (reach.assumed_nsr(0), reach.lone_nsr))
    lines, obstacles = [], Obstacles(case, reach.lone_nsr)
    found = {pair: obstacles.of(pairs.first_row[pair]) for pair in at_best[:_LISTED].tolist()}
    for proven, verdict in ((True, "Out of reach, or with no route"), (False, "No route was found that is in reach")):
        if own := [f"  {pairs.name(pair)}: {each.detail}" for pair, each in found.items() if each.proven == proven]:
            lines += [f"{verdict} (set unreachable=drop to plan the rest):", *own]
    if len(at_best) > _LISTED:
        lines.append(f"  and {len(at_best) - _LISTED:,} more")
    if causes := {obstacle.cause for obstacle in found.values()} - NO_ROUTE:
        lines.append(obstacles.remedy(causes))
    if len(marginal := np.setdiff1d(at_worst, at_best)):
        lines.append(
            f"In reach only with less than the worst-case margin: {listing(map(pairs.name, marginal), _LISTED)}"
        )
    if len(left_out := np.flatnonzero(pairs.dropped & (case.inputs.traffic.rules != ""))[:_LISTED]):
        lines += [
            "Left out:",
            *(f"  {case.inputs.traffic.name[row]!r}: {obstacles.of(row).detail}" for row in left_out),
        ]
    if not len(at_worst):
        lines.append("Every remaining pair is in reach." if pairs.dropped.any() else "Every pair is in reach.")
    return lines
