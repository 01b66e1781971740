"""`jesm.add` lists the ways to carry one more service on a plan as it stands, and makes the plan with any of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jesm.api import Plan
from jesm.base.errors import InputError
from jesm.formats.draft import Draft
from jesm.formats.source import Source, clean_name
from jesm.formats.traffic.demands import Demand, Mention
from jesm.formats.traffic.reader import TrafficReader
from jesm.model.clients import has_own_sizes
from jesm.model.rules import LATENCY_MS_PER_KM
from jesm.physics.channels import quality_of
from jesm.pipeline.from_tables import design_from
from jesm.planning.adding import ways
from jesm.planning.adding.request import Request, Service
from jesm.questions.added_plan import RefusedError, plan_with
from jesm.questions.given import GivenPlan, as_list, check_year, valid_plan
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import ROLES
from jesm.settings import Settings, stored_settings

_RANGES = {"gbps": (1e-3, 1e9), "max_latency_ms": (1e-9, math.inf), "client_gbps": (1e-3, 1e6), "growth": (-0.99, 10)}


@dataclass(frozen=True)
class Way:
    """This is one way to carry the service. docs/questions.md describes its attributes."""

    uses: list[str]
    cost: float
    discounted_cost: float
    latency_ms: float
    margin_db: float
    lightpaths: pd.DataFrame = field(repr=False)
    flows: pd.DataFrame = field(repr=False)
    spare_transceivers: int
    unrestored: list[str]
    _plan: Callable[[], Plan] = field(repr=False)

    @cached_property
    def plan(self) -> Plan:
        """Give the whole plan with the service carried in this way, verified."""
        return self._plan()


@dataclass(frozen=True)
class Addition:
    """This is the answer of `jesm.add`. It is true if there is a way."""

    name: str
    ways: list[Way]
    reason: str | None  # what blocks the service, if there is no way

    def __bool__(self) -> bool:
        return bool(self.ways)


def add(
    plan: GivenPlan,
    source: str,
    target: str,
    gbps: float,
    *,
    name: str = "",
    year: int | None = None,
    growth: float = 0.0,
    via: Sequence[str] = (),
    avoid: Sequence[str] = (),
    max_latency_ms: float | None = None,
    disjoint_from: Sequence[str] = (),
    protected: bool | None = None,
    restored: bool | None = None,
    two_way: bool | None = None,
    client_gbps: float | None = None,
) -> Addition:
    """List up to three ways to add a service to a plan or its folder, the cheapest first. Nothing else moves.

    The service asks for its Gb/s from `year` on. The other keywords are the columns of a row of traffic.
    """
    _check_numbers(gbps=gbps, growth=growth, max_latency_ms=max_latency_ms, client_gbps=client_gbps)
    tables = valid_plan(plan)
    inputs, settings = inputs_of(tables), stored_settings(tables.summary["settings"])
    check_year(year, inputs.years)
    entry = Demand(
        where="",
        source=clean_name(source),
        target=clean_name(target),
        demand=gbps,
        name=clean_name(name),
        via=_mentions(via),
        avoid=_mentions(avoid),
        max_latency_ms=max_latency_ms or math.inf,
        disjoint_from=_mentions(disjoint_from),
        protected=protected,
        restored=restored,
        two_way=(settings.two_way or bool(inputs.traffic.two_way.all())) if two_way is None else two_way,
        client_gbps=None if client_gbps == settings.client_gbps else client_gbps,
    )
    _check_against_plan(entry, tables, settings)
    file = Source("The service", b"")
    reader = TrafficReader(file, Draft.of_nodes(file, settings, inputs.network.nodes), inputs.network)
    since = np.array(inputs.years) - (inputs.years[0] if year is None else year)
    yearly_gbps = gbps * (since >= 0) * (1.0 + growth) ** np.maximum(since, 0)
    service = Service(*reader.read_one(entry, inputs.traffic.name), yearly_gbps)
    return _addition(tables, Request(inputs, settings, design_from(tables), service))


def _mentions(names: Sequence[str]) -> tuple[Mention, ...]:
    return tuple(Mention(clean_name(name)) for name in as_list(names))


def _check_numbers(**values: Any) -> None:
    for name, value in values.items():
        low, high = _RANGES[name]
        if (value is not None or name in ("gbps", "growth")) and not (
            isinstance(value, Real) and low <= float(value) <= high
        ):
            raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")


def _check_against_plan(entry: Demand, plan: PlanTables, settings: Settings) -> None:
    """Refuse a service that asks for what the plan's settings do not have."""
    again = "Plan again with this plan as lit"
    if plan.summary["format_version"] < 3:
        raise InputError(f"The plan is of format {plan.summary['format_version']}, whose model differs. {again} first.")
    if entry.source.casefold() == entry.target.casefold():
        raise InputError(f"The service starts and ends at {entry.source!r}. Name two different nodes.")
    if entry.two_way and not settings.bidirectional:
        raise InputError("The plan's lightpaths are one-way. Add each direction as a service of its own.")
    if entry.restored and not settings.restores:
        raise InputError(f"The plan has no restoration. {again}, and set restoration to link.")
    if entry.client_gbps and settings.objective != "cost":
        raise InputError("Clients of different sizes need objective 'cost'. Leave out client_gbps.")


def _addition(plan: PlanTables, request: Request) -> Addition:
    search = ways.Ways(request)
    # Only the verifier can tell where a line's noise follows its load, or where clients must be packed whole.
    needs_verifier = request.physics.line.follows_load or has_own_sizes(request.inputs.traffic)
    refused, verified = list[str](), dict[int, tuple[ways.Way, Plan]]()

    def whole_plan(way: ways.Way) -> Plan:
        if id(way) not in verified:
            verified[id(way)] = way, plan_with(plan, request, way)
        return verified[id(way)][1]

    def is_valid(way: ways.Way) -> bool:
        try:
            return not needs_verifier or bool(whole_plan(way))
        except RefusedError as error:
            refused.append(error.failure)
            return False

    found = [_described(request, way, partial(whole_plan, way)) for way in search.best(is_valid)]
    if found:
        return Addition(request.name, found, None)
    return Addition(
        request.name,
        [],
        f"There is room, but the plan would fail its check. {refused[0]}" if refused else search.why_none(),
    )


def _described(request: Request, way: ways.Way, whole_plan: Callable[[], Plan]) -> Way:
    inputs, design, before = request.inputs, way.design, request.design
    channels, nodes, links = design.retuned_by(np.inf, inputs.modes), inputs.network.nodes.name, inputs.network.links
    rows = np.array([row for each in way.carriers for path in each.paths for row in path])
    is_new = ~channels.is_lit & (np.arange(len(channels.mode)) >= np.count_nonzero(~before.lightpaths.is_lit))
    retunes, year = (
        design.retunes.take(np.arange(len(before.retunes.year), len(design.retunes.year))),
        channels.year.copy(),
    )
    retuned = np.flatnonzero(channels.is_lit)[retunes.channel]
    year[retuned] = retunes.year
    use = np.select([is_new, np.isin(np.arange(len(year)), retuned)], ["new", "retuned"], "shared")[rows]
    step = -1 if inputs.traffic.is_turned[request.row] else 1
    paths = [
        nodes[[links.source[own[0]], *links.target[own]]].tolist()[::step] for own in map(channels.links.row, rows)
    ]
    margin_db = quality_of(request.physics, channels).margin_db
    if request.settings.bidirectional:
        margin_db = np.minimum(margin_db, np.append(margin_db, np.inf)[channels.reverse_channels(links.reverse)])
    lightpaths = {
        "use": use,
        "year": np.array(inputs.years)[year[rows]],
        "role": np.array(ROLES)[channels.backup[rows]],
        "path": paths,
        "mode": inputs.modes.name[channels.mode[rows]],
        "bitrate_gbps": inputs.modes.bitrate_gbps[channels.mode[rows]],
        "center_thz": channels.center_thz[rows],
        "margin_db": margin_db[rows],
    }
    flows = [
        (own_year, gbps, nodes[list(stops)].tolist()[::step])
        for stops, by_year in way.flows.items()
        for own_year, gbps in zip(inputs.years, by_year.tolist(), strict=True)
        if gbps > 0
    ]
    return Way(
        uses=[own for own in ("shared", "retuned", "new") if own in use],
        cost=way.cost,
        discounted_cost=way.discounted_cost,
        latency_ms=round(way.length_km * LATENCY_MS_PER_KM, 6),
        margin_db=float(margin_db[rows].min()),
        lightpaths=pd.DataFrame(lightpaths),
        flows=pd.DataFrame(flows, columns=["year", "gbps", "stops"]),
        spare_transceivers=int(design.spares.count.sum() - before.spares.count.sum()),
        unrestored=[each.failure for each in way.unrestored],
        _plan=whole_plan,
    )
