"""This module converts between the optimisers' `Lightpaths` and a `Design`.

The optimisers number routes and modes within one case (one planning problem), and keep one row for both directions of a
two-way lightpath. A design lists each direction with its own links, so that it can be priced, restored and saved
without the case.
"""

import json
from collections import defaultdict

import numpy as np

from jesm.base.arrays import Array, Ragged, fingerprints
from jesm.model.design import Channels, Design, Flows
from jesm.optimise import loop
from jesm.optimise.case import Case, measures
from jesm.optimise.client_layer import ClientLayer
from jesm.optimise.records import Lightpaths


def client_layer_of(case: Case) -> ClientLayer:
    return ClientLayer(case.inputs, case.settings, case.lit.serving)


def to_design(case: Case, plan: Lightpaths) -> Design:
    """Make the design in which each demand goes from end to end on the connections that were lit for it."""
    dropped = tuple(np.flatnonzero(case.pairs.dropped).tolist())
    design = Design(channels_of(case, plan), Flows.of([]), dropped, float(case.psd), plan.outcome)
    if not loop.is_plan(plan.outcome, case.settings):
        return design
    if case.settings.objective == "throughput":
        return client_layer_of(case).with_direct_flows(design)
    capacities_gbps = (measures.capacity_gbps(case, plan.lit_by(year)) for year in range(len(case.years)))
    short_gbps = [own.pairs.short_gbps(gbps) for own, gbps in zip(case.years, capacities_gbps, strict=True)]
    return client_layer_of(case).with_direct_flows(design, np.array(short_gbps))


def channels_of(case: Case, plan: Lightpaths) -> Channels:
    """List the new lightpaths, their reverse directions, and then the channels that were lit before."""
    lit, times, count = case.inputs.lit, len(case.segments.directions), len(plan.parts.lengths)
    links, mode, first_slot, psd = measures.one_way(case, plan)
    path, row = 2 * plan.connection + plan.backup, np.arange(len(plan.route))
    segment_out, segment_back = row - np.searchsorted(path, path), np.searchsorted(path, path, "right") - 1 - row
    source, target = case.pairs.source[plan.pair], case.pairs.target[plan.pair]

    def column(out: Array, of_lit: Array | float, back: Array | None = None) -> Array:
        directions = [out, out if back is None else back][:times]
        return np.concatenate([*directions, np.broadcast_to(of_lit, len(lit.mode))])

    return Channels(
        links=links,
        mode=mode,
        center_thz=case.band.center_thz(first_slot, case.inputs.modes.slots[mode]),
        psd_uw_per_ghz=psd,
        connection=column(plan.connection, lit.connection + count * times, plan.connection + count),
        backup=column(plan.backup, lit.backup),
        segment=column(segment_out, lit.segment, segment_back),
        demand_source=column(source, lit.demand_source, target),
        demand_target=column(target, lit.demand_target, source),
        demands=_demand_names(case, plan),
        name=column(np.full(len(row), "", dtype=object), lit.name),
        fixed=column(np.zeros(len(row), dtype=bool), lit.fixed),
        offset_db=column(np.zeros(len(row)), lit.offset_db),
        correction_db=column(np.zeros(len(row)), lit.correction_db),
        outlier_db=column(np.zeros(len(row)), lit.outlier_db),
        first_slot=first_slot,
        packed_slot=column(plan.packed_slot, case.lit.first_slot),
        year=column(plan.year, 0),
        pair=column(plan.pair, -1),
        is_lit=column(np.zeros(len(row), dtype=bool), True),
        works=column(np.ones(len(row), dtype=bool), case.lit.works),
        kept_snr_db=column(np.full(len(row), np.nan), np.where(case.lit.guarded, case.lit.kept_db, -np.inf)),
        failure=np.full(len(mode), -1),
    )


def _demand_names(case: Case, plan: Lightpaths) -> Array:
    """Give for each channel the JSON list of the named demands that it may carry."""
    pairs, names, lit_rows = case.pairs, case.inputs.traffic.name, case.options.outcome.lit_rows
    rows_of = defaultdict(list)
    for row in np.flatnonzero(names != "").tolist():
        rows_of[pairs.of_row[row], pairs.direction[row]].append(row)
    for row, pair, _ in pairs.overflow:
        rows_of[pair, pairs.direction[row]].append(row)
    directions = range(len(case.segments.directions))
    rows = [rows_of[pair, direction] for direction in directions for pair in plan.pair.tolist()]
    rows += [sorted(lit_rows[connection]) if lit_rows else [] for connection in case.inputs.lit.connection.tolist()]
    return np.array([json.dumps([names[r] for r in own if names[r] and not pairs.dropped[r]]) for own in rows], object)


def routes_of(case: Case, links: Ragged, pair: Array) -> Array:
    """Find the case's route that has these links and belongs to this pair, for each of some lightpaths, or -1."""
    pieces = case.segments.pieces
    pair_of_piece = case.option_pair[case.segments.option_of_path[pieces.path]]
    keys = case.segments.directions[0].fingerprints()[pieces.route] + fingerprints(-2 - pair_of_piece)
    wanted, order = links.fingerprints() + fingerprints(-2 - pair), np.argsort(keys, kind="stable")
    piece = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(order) - 1)]
    return np.where(keys[piece] == wanted, pieces.route[piece], -1)


def to_lightpaths(case: Case, design: Design) -> Lightpaths:
    """Give the new lightpaths of a design that was made from this case."""
    new_count = np.count_nonzero(~design.lightpaths.is_lit)
    out = design.lightpaths.take(np.arange(new_count // len(case.segments.directions)))
    first_slot, modes = out.first_slot.astype(np.int64), case.modes
    mode_of = {key: mode for mode, key in enumerate(zip(modes.listed, modes.band, modes.client_gbps, strict=True))}
    band = case.band.band_at(case.physics.center(out.mode, first_slot))
    mode = [mode_of[key] for key in zip(out.mode, band, case.pairs.client_gbps[out.pair], strict=True)]
    return Lightpaths(
        connection=out.connection,
        pair=out.pair,
        backup=out.backup,
        candidate=np.full(len(mode), -1),
        route=routes_of(case, out.links, out.pair),
        mode=np.array(mode, dtype=np.int64),
        packed_slot=out.packed_slot.astype(np.int64),
        first_slot=first_slot,
        psd=out.psd_uw_per_ghz,
        year=out.year,
        outcome=design.outcome,
    )
