"""Build a plan's tables and summary. No other module does so.

It starts from a design, which is everything that the plan decides, and from the findings, which are what the planner
learnt on the way: bounds, shortfalls and warnings.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.costs.bill import bill_of, rounded
from jesm.costs.builds import builds_of
from jesm.costs.prices import Prices
from jesm.model.design import Design
from jesm.model.findings import CUT_OFF, Findings, Year
from jesm.model.inputs import Inputs
from jesm.physics.channels import quality_of
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics
from jesm.results.plan import PlanTables
from jesm.results.summary import Build, Spare, Summary
from jesm.results.tabulate import flow_table, plan_table, restoration_table

_STEP_COLUMNS = "step margin_db throughput_gbps lightpaths min_q_db passed bound_gbps reason cost"


def build(physics: Physics, design: Design, findings: Findings) -> PlanTables:
    """Build the plan. If the findings give a reason why there is no plan, the design must have no new lightpath."""
    inputs, settings = replace(physics.inputs, lit_plan="", flows_in_service="", before_retuning=None), physics.settings
    lightpaths = plan_table(physics, design)
    iterations = pd.DataFrame(list(findings.steps), columns=_STEP_COLUMNS.split())
    excessive, just_enough = findings.excessive, findings.just_enough
    summary = Summary(
        status="infeasible",
        proven=findings.proven,
        reason=findings.reason,
        excessive_throughput_gbps=excessive.throughput_gbps if excessive else 0.0,
        just_enough_throughput_gbps=just_enough.throughput_gbps if just_enough else 0.0,
        excessive_cost=excessive.cost if excessive else None,
        just_enough_cost=just_enough.cost if just_enough else None,
        lightpaths=len(lightpaths),
        lit_lightpaths=len(inputs.lit.mode),
        retuned_lightpaths=len(design.retunes.mode),
        retunable_gbps=findings.retunable_gbps,
        uniform_psd_uw_per_ghz=design.uniform_psd,
        time_limit_reached=findings.timed_out,
        dropped_pairs=_dropped_pairs(design, inputs),
        warnings=list(findings.warnings),
        assumptions=list(findings.assumptions),
        notes=list(findings.notes),
        settings=settings.plain(),
    )
    if findings.reason is None:
        summary = _with_costs(_with_service(summary, design, findings, lightpaths, physics), design, physics)
    return PlanTables(
        lightpaths,
        iterations.astype({"min_q_db": float, "bound_gbps": float}),
        summary.as_json(),
        inputs,
        flow_table(design.flows, inputs) if settings.has_flows else None,
        None if design.restorations is None else restoration_table(physics, design, design.restorations),
    )


def _dropped_pairs(design: Design, inputs: Inputs) -> list[list[str]]:
    keys = inputs.demand_keys
    return [list(filter(None, keys[row])) for row in design.dropped]


def _with_service(
    summary: Summary, design: Design, findings: Findings, lightpaths: pd.DataFrame, physics: Physics
) -> Summary:
    """Add the status, the traffic that is served and unserved, and the figures of each failure."""
    settings, outcome, direct = physics.settings, design.outcome, findings.direct
    unrestored = [each for failure in design.failures for each in failure.unrestored]
    is_short = bool(findings.shortfalls) and (settings.objective == "cost" or settings.unreachable == "error")
    is_proven = (is_short and findings.proven) or any(each.cause == CUT_OFF for each in unrestored)
    return replace(
        summary,
        status="partial" if is_short or unrestored else "ok",
        proven=is_proven if is_short or unrestored else None,
        throughput_gbps=outcome.throughput_gbps,
        # The margin loop counts a partly filled client signal as a whole one, and each demand in the year of its peak.
        excessive_throughput_gbps=min(summary.excessive_throughput_gbps, outcome.throughput_gbps),
        just_enough_throughput_gbps=min(summary.just_enough_throughput_gbps, outcome.throughput_gbps),
        direct_cost=direct.cost if direct else None,
        direct_throughput_gbps=direct.throughput_gbps if direct else None,
        unserved_gbps=max(outcome.unserved_by_year, default=0.0),
        unrestored_gbps=max((failure.figures.unserved_gbps for failure in design.failures), default=0.0),
        step=outcome.step,
        margin_db=outcome.margin_db,
        regenerators=int(((lightpaths["segment"] > 0) & ~lightpaths["lit"]).sum()),
        fail_when_full=int((lightpaths["q_full_db"] < -MARGIN_TOLERANCE_DB).sum()),
        limits=findings.limits,
        shortfalls=list(findings.shortfalls),
        by_failure=[failure.figures for failure in design.failures],
        unrestored=unrestored,
    )


def _with_costs(summary: Summary, design: Design, physics: Physics) -> Summary:
    """Add the bill's totals, the spares, and each year's figures."""
    inputs, settings, channels, spares = physics.inputs, physics.settings, design.lightpaths, design.spares
    prices = Prices(inputs, settings)
    bill = bill_of(design, prices)
    asked_gbps, unserved_gbps = design.asked_gbps(inputs, settings), design.unserved_gbps(inputs, settings)
    by_year = [
        Year(
            year=year,
            asked_gbps=round(float(asked_gbps[index].sum()), 6),
            unserved_gbps=round(float(unserved_gbps[index].sum()), 6),
            cost=rounded(bill.by_year[index]),
            min_q_db=quality_of(
                physics, design.retuned_by(index, inputs.modes).where(channels.year <= index)
            ).least_margin_db,
        )
        for index, year in enumerate(inputs.years)
    ]
    names = inputs.network.nodes.name[spares.node], inputs.modes.name[spares.mode], np.array(inputs.years)[spares.year]
    return replace(
        summary,
        cost=bill.total,
        discounted_cost=bill.discounted(prices),
        spare_cost=rounded(bill.cost["spare"].sum()),
        transit_gbps=round(float(design.flows.transit_gbps(len(inputs.years)).max()), 6),
        min_q_db=min((year.min_q_db for year in by_year if year.min_q_db is not None), default=None),
        by_year=by_year,
        builds=list(_builds(design, prices)),
        spares=list(map(Spare, *(column.tolist() for column in (*names, spares.count, spares.band)))),
    )


def _builds(design: Design, prices: Prices) -> Iterator[Build]:
    inputs, builds = prices.inputs, builds_of(design, prices)
    links, names = inputs.network.links, inputs.network.nodes.name
    for link, band, year, cost in zip(builds.link, builds.band, builds.year, builds.price.purchase, strict=True):
        ends = names[links.source[link]], names[links.target[link]]
        yield Build(
            inputs.years[year],
            *ends,
            inputs.network.cable_name(link),
            int(links.parallel[link]),
            prices.band.names[band],
            rounded(cost),
        )
