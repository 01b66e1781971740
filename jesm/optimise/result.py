"""From the loop's steps to a verified `Plan`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.arrays import db
from jesm.base.errors import JesmError
from jesm.optimise import bounds, loop
from jesm.optimise.assumptions import assumptions, dropped_pairs
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths, Outcome
from jesm.physics.snr import launch_mw
from jesm.plans.plan import PlanTables
from jesm.plans.summary import Summary
from jesm.plans.verify import verify
from jesm.settings import SLOT_GHZ


def conclude(case: Case, steps: Sequence[Lightpaths], refined: Lightpaths | None) -> PlanTables:
    outcomes = [step.outcome for step in steps]
    best = loop.best_step(outcomes)
    chosen = _chosen(steps, refined)
    table = _table(case, chosen or steps[0].take(np.zeros(0, dtype=np.int64)))
    worked = [*outcomes, refined.outcome] if refined else outcomes
    summary = Summary(
        status="infeasible",
        excessive_throughput_gbps=outcomes[0].throughput_gbps,
        just_enough_throughput_gbps=0.0 if best is None else outcomes[best].throughput_gbps,
        lightpaths=len(table),
        uniform_psd_uw_per_ghz=float(case.psd),
        time_limit_reached=any(outcome.timed_out for outcome in worked),
        dropped_pairs=dropped_pairs(case),
        assumptions=assumptions(case),
        notes=list(dict.fromkeys(note for outcome in worked for note in outcome.notes)),
        settings=case.settings.plain(),
    )
    if chosen is None:
        summary = replace(summary, reason=_reason(outcomes))
    else:
        summary = replace(
            summary,
            status="ok",
            throughput_gbps=chosen.outcome.throughput_gbps,
            step=chosen.outcome.step,
            margin_db=chosen.outcome.margin_db,
            min_q_db=chosen.outcome.min_q_db,
            limits=bounds.describe(case, chosen),
        )
    plan = PlanTables(table, _iterations(case, steps), summary.as_json(), case.inputs)
    if chosen and (failures := verify(plan.lightpaths, plan.summary, case.inputs).failures):
        raise JesmError(f"JESM made a plan that fails its own check, which is a bug. Please report it: {failures[0]}")
    return plan


def _chosen(steps: Sequence[Lightpaths], refined: Lightpaths | None) -> Lightpaths | None:
    if refined and refined.outcome.passed:
        return refined
    best = loop.best_step([step.outcome for step in steps])
    return None if best is None else steps[best]


def _reason(outcomes: Sequence[Outcome]) -> str:
    last = outcomes[-1]
    if last.reason:
        return last.reason
    before = outcomes[max(0, len(outcomes) - 2)]
    return f"{before.reason} At the lower margin of {last.margin_db:.2f} dB the plan fails the QoT check."


def _iterations(case: Case, steps: Sequence[Lightpaths]) -> pd.DataFrame:
    columns = ["step", "margin_db", "throughput_gbps", "lightpaths", "min_q_db", "passed", "bound_gbps", "reason"]
    rows = [vars(step.outcome) | {"lightpaths": len(step.route) * len(case.ways.directions)} for step in steps]
    return pd.DataFrame(rows, columns=columns).astype({"min_q_db": float, "bound_gbps": float})


def _table(case: Case, lightpaths: Lightpaths) -> pd.DataFrame:
    routes, rows = case.ways.directed(lightpaths)
    links, names, modes, mode = case.inputs.network.links, case.inputs.network.nodes.name, case.modes, rows.mode
    hops = [routes.row(p) for p in range(len(mode))]
    paths = [[names[links.source[route[0]]], *names[links.target[route]]] for route in hops]
    noise = case.physics.noise(routes, mode, rows.first_slot, rows.psd)
    threshold_db = case.physics.needed_db(routes, mode)
    return pd.DataFrame(
        {
            "source": pd.Series([path[0] for path in paths], dtype=str),
            "target": pd.Series([path[-1] for path in paths], dtype=str),
            "path": pd.Series(paths, dtype=object),
            "fibres": pd.Series([links.parallel[route].tolist() for route in hops], dtype=object),
            "length_km": routes.total(links.length_km),
            "baud_gbd": modes.baud_gbd[mode],
            "slots": modes.slots[mode],
            "first_slot": rows.first_slot,
            "packed_slot": rows.packed_slot,
            "center_thz": case.band.center_thz(rows.first_slot, modes.slots[mode]),
            "mode": pd.Series(modes.name[mode], dtype=str),
            "bitrate_gbps": modes.bitrate_gbps[mode],
            "psd_uw_per_ghz": rows.psd,
            "launch_dbm": db(launch_mw(rows.psd, modes.baud_gbd[mode])),
            "snr_db": noise.snr_db,
            "osnr_db": noise.snr_db + db(modes.baud_gbd[mode] / SLOT_GHZ),
            "threshold_db": threshold_db,
            "q_db": noise.snr_db - threshold_db,
            **{f"snr_{cause}_db": -db(nsr) for cause, nsr in vars(noise).items()},
        }
    )
