"""`jesm check --gnpy` has GNPy propagate a saved plan, and compares its SNRs with JESM's.

Each set of lightpaths that are lit together is propagated by itself: that of each year, and that of each failure.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, Ragged
from jesm.base.errors import InputError, JesmError, listing
from jesm.formats.gnpy import library
from jesm.formats.gnpy.export import UNCORRECTED, Exporter
from jesm.formats.gnpy.export.propagate import Propagation, Received
from jesm.physics.snr import Physics
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import as_in_year, lit_rows, row_name, states, trace_routes
from jesm.settings import Settings, stored_settings
from jesm.verify.failure_states import FailureStates, distinct
from jesm.verify.in_service import Baseline, baselines
from jesm.verify.service.tables import service_of
from jesm.verify.table_check import TableCheck
from jesm.verify.verdict import Verdict

TOLERANCE_DB = 0.2  # by how much GNPy may find a lightpath below its threshold
_STANDARD_RAMAN = Settings().raman_per_w_km_thz


@dataclass(frozen=True)
class Comparison:
    """This holds what GNPy finds. The arrays have an entry for each lightpath in each year and failure."""

    difference_db: Array  # [lightpath]: JESM's SNR less GNPy's
    q_db: Array  # the residual margin in GNPy; inf for a lit channel that only interferes
    saturated: list[str]  # the amplifiers whose gain fell in GNPy
    failures: list[str]
    remarks: list[str]
    years: int = 1
    failure_states: int = 0


def compare(plan: PlanTables) -> Comparison:
    """Compare a plan that passes JESM's own check. The result's arrays run over the years, and then the failures."""
    inputs = inputs_of(plan).uncorrected()
    physics = Physics(inputs, stored_settings(plan.summary["settings"]))
    check = TableCheck(plan.lightpaths, plan.summary, physics, Verdict())
    table = check.table
    check.baseline = dict(zip(lit_rows(table, check.routes, inputs).tolist(), baselines(physics), strict=True))
    found = []
    for year, lit_now in states(table, inputs):
        when = f" in year {year}" if len(inputs.years) > 1 else ""
        if lit_now.any() or table.empty:
            found.append(
                _compare_state(physics, as_in_year(table, inputs, year), lit_now, check.baselines_in(year), when)
            )
    years, remarks = len(found), [UNCORRECTED] if inputs_of(plan).calibration else []
    if plan.restorations is not None:
        found += _compare_failures(plan, check)
    return Comparison(
        difference_db=np.concatenate([each.difference_db for each in found]),
        q_db=np.concatenate([each.q_db for each in found]),
        saturated=list(dict.fromkeys(name for each in found for name in each.saturated)),
        failures=[failure for each in found for failure in each.failures],
        remarks=remarks + list(dict.fromkeys(remark for each in found for remark in each.remarks)),
        years=years,
        failure_states=len(found) - years,
    )


def _compare_failures(plan: PlanTables, check: TableCheck) -> Iterator[Comparison]:
    check.places_are_sound()
    after = FailureStates(check, service_of(plan)[1], plan.flows, plan.restorations)
    table = after.check.table.infer_objects()
    for failure in after.failures:
        for state in distinct(after.of(failure)):
            if state.lit_now.any():
                in_year, baseline = as_in_year(table, check.inputs, state.year), check.baselines_in(state.year)
                yield _compare_state(check.physics, in_year, state.lit_now, baseline | state.weakened, state.when)


def _compare_state(
    physics: Physics, whole: pd.DataFrame, lit_now: Array, baseline: dict[int, Baseline], when: str
) -> Comparison:
    """Propagate the rows of `whole` that `lit_now` marks.

    `baseline` holds, by row of `whole`, the baselines of those that are judged as channels in service.
    """
    rows = np.flatnonzero(lit_now)
    inputs, settings, table = physics.inputs, physics.settings, whole.iloc[rows].reset_index(drop=True)
    routes = trace_routes(table, inputs.network)[0]
    exporter = Exporter(physics, table, routes)
    try:
        with library.session(settings.physics == "wideband" and settings.raman_per_w_km_thz > 0):
            propagation = Propagation(exporter)
            received = propagation.run()
    except library.NotDesignedError as error:
        raise InputError(f"--gnpy: {error}") from None
    except Exception as error:  # GNPy raises many kinds, its own and Python's
        raise JesmError(
            f"GNPy cannot propagate this plan: {' '.join(str(error).split())} ({type(error).__name__})"
        ) from None

    mode, first_slot, remarks = exporter.mode, exporter.first_slot, []
    ours_db = physics.noise(routes, mode, first_slot, table["psd_uw_per_ghz"].to_numpy(float)).snr_db
    if propagation.plain_line:
        remarks.append(
            "GNPy propagated JESM's export of the line, which checks the model but not how the file was read."
        )
        remarks += exporter.remarks
    if settings.physics == "paper":
        remarks.append("the plan has paper physics, which leaves out noise that GNPy counts.")
    if settings.physics == "wideband" and settings.raman_per_w_km_thz not in (0, _STANDARD_RAMAN):
        remarks.append("GNPy takes each fibre's own Raman gain, and not raman_per_w_km_thz.")
    if received.saturated:
        remarks.append(f"these amplifiers reach their p_max in GNPy: {listing(received.saturated)}.")
    in_service = {place: baseline[row] for place, row in enumerate(rows.tolist()) if row in baseline}
    q_db = received.margin_db - _held_back_db(physics, routes, mode, first_slot, in_service)
    q_db[np.isnan(q_db) & np.isin(rows, list(baseline))] = np.inf
    failures = [
        f"{row_name(whole, rows[p])}{when}: {_fault(received, q_db, p)}."
        for p in np.flatnonzero(~(q_db >= -TOLERANCE_DB)).tolist()
    ]
    return Comparison(ours_db - received.snr_db, q_db, received.saturated, failures, remarks)


def _held_back_db(
    physics: Physics, routes: Ragged, mode: Array, first_slot: Array, in_service: dict[int, Baseline]
) -> Array:
    """Return the margin that each lightpath must keep beyond what GNPy requires.

    It is NaN for a lit channel that does not work.
    """
    held_db = np.full(len(mode), physics.settings.design_margin_db)
    for own, kind, penalty_db in physics.penalties_db(routes, np.unique(mode)):
        if kind == "filters":
            held_db[mode == own] += penalty_db[mode == own]
    with_margins_db = physics.needed_db(routes, mode, first_slot, np.full(len(mode), np.nan))
    for row, baseline in in_service.items():
        held_db[row] += baseline.kept_db - with_margins_db[row] if baseline.works else np.nan
    return held_db


def _fault(received: Received, q_db: Array, p: int) -> str:
    if np.isfinite(q_db[p]):
        return f"in GNPy its SNR is {received.snr_db[p]:.3f} dB, which its transceiver finds {-q_db[p]:.3f} dB short"
    power = f"power of {received.power_dbm[p]:.2f} dBm, or its " if np.isfinite(received.power_dbm[p]) else ""
    return f"in GNPy its {power}dispersion, PMD or PDL is past a limit of its transceiver"


def describe(comparison: Comparison) -> str:
    difference_db = comparison.difference_db
    if not len(difference_db):
        return "GNPy has no lightpath to propagate."
    over = f"{len(difference_db):,} lightpaths" + (f" in {comparison.years} years" if comparison.years > 1 else "")
    over += f" and {comparison.failure_states:,} states of failure" if comparison.failure_states else ""
    return (
        f"JESM's SNR less GNPy's, over {over}: least {difference_db.min():+.3f} dB, mean "
        f"{difference_db.mean():+.3f}, most {difference_db.max():+.3f}. The least residual margin in GNPy is "
        f"{comparison.q_db.min():.3f} dB."
    )
