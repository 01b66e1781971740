"""The design that adds nothing, in which each lit channel carries what it carried before.

The searches share the lit channels out afresh, and may do that worse than the plan that lit them. So that plan's
names, flows and restorations are tried as they are. If the verifier passes them, they compete with what was found.
"""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.costs.bill import bill_of
from jesm.costs.ranking import Rank, rank_design
from jesm.model.design import Channels, Design, Flows
from jesm.model.findings import Findings, Limits, Outcome, Unrestored
from jesm.optimise.case import Case
from jesm.optimise.designs import channels_of, client_layer_of
from jesm.optimise.explain.filling import filling_notes
from jesm.optimise.explain.shortfalls import Cause, shortfalls
from jesm.pipeline.from_tables import channels_from, flows_from
from jesm.planning import findings
from jesm.planning.restoration.restore import with_restorations
from jesm.planning.runs import Run, Runs
from jesm.results.lit_plan import LitPlan, Records
from jesm.results.table import FLOW_COLUMNS, completed
from jesm.settings import READING_SETTINGS, Settings, efforts_up_to
from jesm.verify.restored import COLUMNS as RESTORATION_COLUMNS
from jesm.verify.service import flows as flow_table

_FULL = "spectrum", "the lit connections that carry it are full, and no plan was found that serves more in all"
_NO_PART_OF_THE_QUESTION = READING_SETTINGS - {"model_error_db", "reading_error_db"} | {"effort"}
_KEPT = (
    "The network, the traffic and the settings are those of the plan that is lit, so it was kept as it is. To search "
    "for more beside it, raise effort or change seed."
)


def design_of(run: Run) -> Design | None:
    """Give None if nothing is lit, or if the lit plan lacks the flows or the restorations that this run needs."""
    case, inputs, settings, lit_plan = run.case, run.case.inputs, run.case.settings, LitPlan.read(run.case.inputs)
    if not len(inputs.lit.mode) or not (inputs.lit_plan or inputs.traffic.is_named):
        return None
    dropped = {(*key, "")[:3] for key in lit_plan.summary.get("dropped_pairs", ())}
    design = Design(
        lightpaths=replace(channels_of(case, run.steps[0].lit_by(-1)), demands=_earlier_names(case)),
        flows=Flows.of([]),
        dropped=tuple(row for row, key in enumerate(inputs.demand_keys) if key in dropped),
        uniform_psd=_uniform_psd(case, lit_plan),
        outcome=Outcome(margin_db=run.steps[0].outcome.margin_db, passed=True),
    )
    if not settings.has_flows:
        design = client_layer_of(case).with_direct_flows(design, _earlier_shortfalls_gbps(case, lit_plan))
    elif lit_plan.flows is not None:
        design = design.with_flows(_earlier_flows(case, lit_plan.flows), inputs, settings)
    else:
        return None
    if not (design.outcome.throughput_gbps or settings.objective == "cost"):
        return None
    if not settings.restores:
        return design
    restorations = None if lit_plan.restorations is None else _earlier_restorations(case, design, lit_plan.restorations)
    known = [Unrestored(**each) for each in lit_plan.summary.get("unrestored", ())]
    return None if restorations is None else with_restorations(design, restorations, inputs, settings, known)


def _asks_the_same(case: Case) -> bool:
    """Tell whether this search only repeats one of the run that is lit. A budget is one to spend again."""
    lit_plan, now = LitPlan.read(case.inputs), case.settings.plain()
    earlier = Settings().plain() | lit_plan.summary.get("settings", {})  # an older plan lacks the newer settings
    is_alike = all(earlier.get(key) == now[key] for key in now.keys() - _NO_PART_OF_THE_QUESTION)
    effort = earlier["effort"]
    is_alike &= isinstance(effort, int | float) and 0 < effort < 1e6 and now["effort"] in efforts_up_to(effort)
    return lit_plan.has_same_inputs and is_alike and case.settings.budget is None


def _is_whole(design: Design) -> bool:
    return not any(design.outcome.unserved_by_year) and not any(failure.unrestored for failure in design.failures)


def cannot_be_beaten(case: Case, design: Design) -> bool:
    """Tell whether it is the answer to this very question, or serves everything for nothing."""
    is_free = case.settings.objective == "cost" and _is_whole(design) and not bill_of(design, case.prices).total
    return is_free or _asks_the_same(case)


def wins(case: Case, design: Design, found: Rank) -> bool:
    return cannot_be_beaten(case, design) or rank_design(design, case.prices) >= found


def findings_of(runs: Runs, design: Design, found: Findings) -> Findings:
    """`found` is of the searches' best design. No plan costs less than nothing, so the floors are 0."""
    case, keys = runs.direct.case, runs.direct.case.inputs.demand_keys
    known = [*map(vars, found.shortfalls), *LitPlan.read(case.inputs).summary.get("shortfalls", ())]
    causes: dict[tuple[str, ...], Cause] = {
        (each["source"], each["target"], each.get("name", "")): (each["cause"], each["reason"]) for each in known
    }
    short = shortfalls(case, design, lambda row: causes.get(keys[row], _FULL))
    limits = replace(_limits(runs, design, found), cost_floor=0.0, discounted_floor=0.0, bottleneck_pairs=[])
    notes = filling_notes(case, design.lightpaths, short, Limits())
    if _asks_the_same(case) and not (case.settings.objective == "cost" and _is_whole(design)):
        notes.append(_KEPT)
    is_proven = found.proven and bool(found.shortfalls)
    own = replace(findings.of_loop(runs), shortfalls=short, limits=limits, notes=notes, proven=is_proven)
    return findings.with_restoration(own, runs, design)


def _limits(runs: Runs, design: Design, found: Findings) -> Limits:
    """Give the searches' limits, unless they may be for other demands than those that the kept design carries."""
    case = runs.direct.case
    if case.settings.objective == "cost" or not (design.dropped or found.shortfalls or case.pairs.dropped.any()):
        return found.limits
    direct = replace(runs.direct, case=case.dropping(design.dropped))
    return findings.of_design(replace(runs, direct=direct), design).limits


def _earlier_names(case: Case) -> Array:
    """Name on each lit channel those of its earlier demands that the traffic still has between its ends."""
    traffic, lit = case.inputs.traffic, case.inputs.lit
    listed = set(zip(traffic.source, traffic.target, traffic.name, strict=True))
    channels = zip(lit.demand_source, lit.demand_target, map(json.loads, lit.demands), strict=True)
    kept = [[name for name in names if (source, target, name) in listed] for source, target, names in channels]
    return np.array(list(map(json.dumps, kept)), dtype=object)


def _earlier_shortfalls_gbps(case: Case, lit_plan: LitPlan) -> Array:
    """Where demands compete, each is to get what it had."""
    inputs, listed = case.inputs, lit_plan.summary.get("shortfalls", ())
    stated = {(own["source"], own["target"], own.get("name", ""), own.get("year", 1)): own for own in listed}
    return np.array(
        [
            [stated.get((*key, year), {}).get("unserved_gbps", 0.0) for key in inputs.demand_keys]
            for year in inputs.years
        ]
    )


def _uniform_psd(case: Case, lit_plan: LitPlan) -> float:
    """Give this run's PSD, unless JESM may choose it and the earlier restorations need their own."""
    settings = case.settings
    if settings.restores and settings.power == "uniform" and settings.psd_uw_per_ghz == "auto":
        return float(lit_plan.summary.get("uniform_psd_uw_per_ghz", case.psd))
    return float(case.psd)


def _earlier_flows(case: Case, records: Records) -> Flows:
    """Keep the earlier flows that are sound for this run's traffic."""
    table = pd.DataFrame(records, columns=FLOW_COLUMNS)
    return flows_from(flow_table.from_table(table, case.inputs, case.settings)[0], case.inputs)


def _earlier_restorations(case: Case, design: Design, records: Records) -> Channels | None:
    """Give None if they do not fit this run's network, modes or band. All may be needed from the first year now."""
    if not records:
        return design.lightpaths.take(np.zeros(0, dtype=np.int64))
    table = pd.DataFrame(records)
    if not set(RESTORATION_COLUMNS) <= set(table):  # the user has dropped one
        return None
    return channels_from(completed(table, case.inputs, case.band), case.inputs, case.band)
