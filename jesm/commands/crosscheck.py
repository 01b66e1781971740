"""`jesm check --gnpy`: GNPy's verdict on a saved plan."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import InputError, JesmError, listing
from jesm.formats.gnpy import library
from jesm.formats.gnpy.export import Exporter
from jesm.formats.gnpy.propagate import Propagation
from jesm.physics.lit import LitState
from jesm.physics.snr import Physics
from jesm.plans.plan import PlanTables, inputs_of
from jesm.plans.table import lit_rows, row_name, trace_routes
from jesm.settings import Settings, stored_settings

TOLERANCE_DB = 0.2  # by how much GNPy may find a lightpath below its threshold
_STANDARD_RAMAN = Settings().raman_per_w_km_thz


@dataclass(frozen=True)
class Comparison:
    difference_db: Array  # [lightpath]: JESM's SNR less GNPy's
    q_db: Array  # in GNPy; inf for a lit channel that only interferes
    saturated: list[str]  # the amplifiers whose gain fell in GNPy
    failures: list[str]
    remarks: list[str]


def compare(plan: PlanTables) -> Comparison:
    """For a plan that passes JESM's own check."""
    inputs, table, settings = inputs_of(plan), plan.lightpaths, stored_settings(plan.summary["settings"])
    physics, routes = Physics(inputs, settings), trace_routes(table, inputs.network)[0]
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

    mode, remarks = exporter.mode, []
    first_slot = (table["center_thz"].to_numpy(float) - physics.band.start_thz) / 0.0125 - inputs.modes.slots[mode] / 2
    ours_db = physics.noise(routes, mode, first_slot, table["psd_uw_per_ghz"].to_numpy(float)).snr_db
    if propagation.own:
        needed_db = physics.needed_db(routes, mode)
        remarks.append(
            "GNPy propagated JESM's export of the line, which checks the model but not how the file was read."
        )
        remarks += exporter.remarks
    else:  # the penalties follow from GNPy's own dispersion, PMD and PDL
        needed_db = inputs.modes.threshold_db[mode] + settings.design_margin_db
        for own in np.unique(mode).tolist():
            for kind, met in received.impairments.items():
                needed_db[mode == own] += physics.penalty_db(own, kind, np.round(met[mode == own, None], 6))
    if settings.physics == "paper":
        remarks.append("the plan has paper physics, which leaves out noise that GNPy counts.")
    if settings.physics == "wideband" and settings.raman_per_w_km_thz not in (0, _STANDARD_RAMAN):
        remarks.append("GNPy takes each fibre's own Raman gain, and not raman_per_w_km_thz.")
    if received.saturated:
        remarks.append(f"these amplifiers reach their p_max in GNPy: {listing(received.saturated)}.")
    q_db = received.snr_db - needed_db
    q_db[lit_rows(table, routes, inputs)[~LitState.of(physics).guarded]] = np.inf
    failures = [
        f"{row_name(table, p)}: in GNPy its SNR is {received.snr_db[p]:.3f} dB, and its mode needs {needed_db[p]:.3f}."
        for p in np.flatnonzero(~(q_db >= -TOLERANCE_DB)).tolist()
    ]
    return Comparison(ours_db - received.snr_db, q_db, received.saturated, failures, remarks)


def describe(comparison: Comparison) -> str:
    difference_db = comparison.difference_db
    if not len(difference_db):
        return "GNPy has no lightpath to propagate."
    return (
        f"JESM's SNR less GNPy's, over {len(difference_db):,} lightpaths: least {difference_db.min():+.3f} dB, mean "
        f"{difference_db.mean():+.3f}, most {difference_db.max():+.3f}. The least Q in GNPy is "
        f"{comparison.q_db.min():.3f} dB."
    )
