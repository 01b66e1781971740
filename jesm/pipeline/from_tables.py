"""Turns a plan's tables back into a design, so that the planner can add to it."""

import json
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.band import SLOT_THZ, Band
from jesm.model.design import Channels, Design, Flows, NewSpares, Retunes
from jesm.model.findings import Outcome
from jesm.model.inputs import Inputs, Lit
from jesm.model.risks import failures_of
from jesm.optimise.case.lit import LitState
from jesm.physics.snr import Physics
from jesm.results.plan import PlanTables
from jesm.results.table import ROLES, completed, is_retuned, lit_rows, mode_numbers, numbers, trace_routes
from jesm.verify.service import Service
from jesm.verify.service.flows import Flow
from jesm.verify.service.groomed import GroomedService
from jesm.verify.service.tables import service_of


def channels_from(table: pd.DataFrame, inputs: Inputs, band: Band) -> Channels | None:
    """Read new lightpaths or restorations, all as of the first year. Give None unless they fit these inputs."""
    network, modes = inputs.network, inputs.modes

    def numbered(column: str, names: object) -> Array:
        return pd.Index(names).get_indexer(table[column])

    links, broken = trace_routes(table, network)
    mode, failure = numbered("mode", modes.name), np.full(len(table), -1)
    ends = np.array([numbered(f"demand_{end}", network.nodes.name) for end in ("source", "target")])
    is_known = (mode >= 0) & (ends >= 0).all(axis=0)
    if "failure" in table:
        failure = numbered("failure", [each.name for each in failures_of(network)])
        is_known &= failure >= 0
    first_slot = np.round((numbers(table, "center_thz") - band.start_thz) / SLOT_THZ - modes.slots[mode] / 2)
    if broken or not (is_known & (first_slot >= 0) & (first_slot + modes.slots[mode] <= band.slots)).all():
        return None
    lit = replace(
        Lit.alone(links, mode, numbers(table, "center_thz"), numbers(table, "psd_uw_per_ghz"), ends),
        connection=table["connection"].to_numpy(np.int64),
        backup=(table["role"] == ROLES[1]).to_numpy(np.int64),
        segment=table["segment"].to_numpy(np.int64),
        demands=_as_json(table["demands"]),
    )
    return Channels.new(lit, first_slot, failure)


def flows_from(flows: Iterable[Flow], inputs: Inputs) -> Flows:
    number = {name: node for node, name in enumerate(inputs.network.nodes.name)}
    return Flows.of(
        [(own.demand, inputs.years.index(own.year), own.gbps, [number[stop] for stop in own.stops]) for own in flows]
    )


def _as_json(cells: Iterable[Iterable[object]]) -> Array:
    return np.array([json.dumps(list(map(str, cell))) for cell in cells], dtype=object)


def _years(table: pd.DataFrame, column: str, inputs: Inputs) -> Array:
    return np.searchsorted(inputs.years, numbers(table, column))


def _dated(table: pd.DataFrame, physics: Physics) -> Channels:
    channels = channels_from(table, physics.inputs, physics.band)
    assert channels is not None  # the plan is valid
    packed_slot = numbers(table, "packed_slot")
    return replace(channels, year=_years(table, "year", physics.inputs), packed_slot=packed_slot)


def _lightpaths(table: pd.DataFrame, service: Service, physics: Physics) -> tuple[Channels, Retunes]:
    """Number the connections as the verifier has grouped them, since an edit need not have kept that up."""
    inputs, new = physics.inputs, [each for each in service.connections if not each.lit]
    rows = [row for each in new for row in each.rows]
    owners = [(number, *each.ends) for number, each in enumerate(new) for _ in each.rows]
    columns = pd.DataFrame(owners, columns=["connection", "demand_source", "demand_target"])
    channels = _dated(table.iloc[rows].reset_index(drop=True).assign(**columns), physics)

    state, own = LitState.of(physics), table.iloc[lit_rows(table, service.routes, inputs)]
    lit = replace(inputs.lit, connection=inputs.lit.connection + len(new), demands=_as_json(own["demands"]))
    in_service = replace(
        Channels.new(lit, state.first_slot, np.full(len(own), -1)),
        is_lit=np.ones(len(own), dtype=bool),
        works=state.works,
        kept_snr_db=np.where(state.guarded, state.kept_db, -np.inf),
    )
    channel = np.flatnonzero(is_retuned(own))
    retunes = Retunes(channel, mode_numbers(own["mode"], inputs)[channel], _years(own, "retune_year", inputs)[channel])
    return channels.then(in_service), retunes


def _flows(service: Service) -> Flows:
    if isinstance(service, GroomedService):
        return flows_from(service.read[0], service.inputs)
    years = map(service.in_year, service.inputs.years)
    flows = (
        Flow(row, own.year, gbps, own.ends[row])
        for own in years
        for row, gbps in enumerate(own.room_gbps(own.carried_gbps).tolist())
        if gbps > 0
    )
    return flows_from(flows, service.inputs)


def design_from(plan: PlanTables) -> Design:
    """Give the design of a valid plan. It has the restorations, but not their results."""
    (table, service), summary = service_of(plan), plan.summary
    inputs, physics = service.inputs, Physics(service.inputs, service.settings)
    lightpaths, retunes = _lightpaths(table, service, physics)
    nodes, modes = inputs.network.nodes.name.tolist(), inputs.modes.name.tolist()
    spares = [
        (nodes.index(own["node"]), modes.index(own["mode"]), own["count"], own.get("band", ""), year)
        for own in summary["spares"]
        for year in [inputs.years.index(own["year"])]
    ]
    restorations = None if plan.restorations is None else completed(plan.restorations, inputs, physics.band)
    return Design(
        lightpaths=lightpaths,
        flows=_flows(service),
        dropped=tuple(np.flatnonzero(service.dropped).tolist()),
        uniform_psd=summary["uniform_psd_uw_per_ghz"],
        outcome=Outcome(summary["step"], summary["margin_db"], throughput_gbps=summary["throughput_gbps"], passed=True),
        restorations=None if restorations is None else _dated(restorations, physics),
        spares=NewSpares.of(spares),
        retunes=retunes,
    )
