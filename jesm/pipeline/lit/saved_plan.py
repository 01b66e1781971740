"""Takes the lit channels and the spare transceivers from a saved plan, as they are in the year that has been built."""

import json
import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.errors import listing
from jesm.formats.source import Source
from jesm.formats.tables.lit import Channel, Reading
from jesm.model.band import Band
from jesm.model.calibration import NOT_YET_LIT
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import as_in_year, band_numbers, fibres_of, lit_by, lit_rows, ordered_modes
from jesm.settings import Settings
from jesm.verify.service import Service
from jesm.verify.service.groomed import GroomedService
from jesm.verify.service.orders import USES, transceivers
from jesm.verify.service.tables import service_of
from jesm.verify.verdict import Verdict


def channels_of(plan: PlanTables, verdict: Verdict, source: Source, settings: Settings) -> list[Channel]:
    """An edited plan may fail its checks and still be lit, but it must say plainly where each channel lies."""
    if verdict.failures and math.isnan(verdict.min_q_db):  # the check stopped before it came to the physics
        raise source.error(f"it fails its check. {verdict.failures[0]} Correct it; `jesm check` lists all its faults.")
    if verdict.failures:
        source.note(f"it is taken as lit although it fails its check. {verdict.failures[0]}")
    table, service = service_of(plan)
    connection_of = {row: number for number, each in enumerate(service.connections) for row in each.rows}
    built_year = built_year_of(inputs_of(plan).years, source, settings)
    rows, kept = as_in_year(table, service.inputs, built_year).to_dict("records"), _from_inputs(table, service)
    return [
        replace(_of_plan(number, rows[number], connection_of[number]), **kept.get(number, {"is_after_readings": True}))
        for number in np.flatnonzero(lit_by(table, built_year)).tolist()
    ]


def _from_inputs(table: pd.DataFrame, service: Service) -> dict[int, dict[str, Any]]:
    """Give by row what the plan's own inputs say of its lit channels: which are fixed, and what they reported."""
    inputs, found = service.inputs, {}
    readings = inputs.calibration.readings if inputs.calibration else None
    for channel, row in enumerate(lit_rows(table, service.routes, inputs).tolist()):
        found[row] = own = dict[str, Any](fixed=bool(inputs.lit.fixed[channel]), is_after_readings=True)
        if readings and (mode := readings.mode[channel]) != NOT_YET_LIT:
            own |= {"is_after_readings": False, "mode_when_read": inputs.modes.name[mode]}
            if not math.isnan(measured_db := float(readings.measured_db[channel])):
                own["reading"] = Reading("measured_snr_db", measured_db)
    return found


def flows_of(plan: PlanTables, built_year: int) -> str:
    """Give as JSON each flow of that year: its demand's two ends and name, its Gb/s, and its nodes."""
    service = service_of(plan)[1].in_year(built_year)
    if not isinstance(service, GroomedService):
        return json.dumps(
            [
                [*key, gbps, key[:2]]
                for key, gbps in zip(service.keys, service.carried_gbps.tolist(), strict=True)
                if gbps
            ]
        )
    step = np.where(service.inputs.traffic.is_turned, -1, 1).tolist()
    return json.dumps([[*service.keys[own.demand], own.gbps, own.stops[:: step[own.demand]]] for own in service.flows])


def built_year_of(years: list[int], source: Source, settings: Settings) -> int:
    if settings.lit_year is None and len(years) > 1 and settings.builds_on is None:
        raise source.error(
            f"it plans the years {years[0]} to {years[-1]}. Set lit_year to the last of them that has been built."
        )
    if settings.lit_year not in (None, *years):
        raise source.error(f"lit_year is {settings.lit_year}, and its years are {listing(years)}. Choose one of them.")
    return years[-1] if settings.lit_year is None else settings.lit_year


def _of_plan(number: int, row: dict[str, Any], connection: int) -> Channel:
    path = list(row["path"])
    return Channel(
        where=f"lightpath {number}",
        path=path,
        fibres=fibres_of(row),
        center_thz=row["center_thz"],
        mode=row["mode"],
        slots=row["slots"],
        baud_gbd=row["baud_gbd"],
        launch_mw=math.nan,
        psd_uw_per_ghz=row["psd_uw_per_ghz"],
        connection=connection,
        backup=row["role"] == "backup",
        segment=int(row["segment"]),
        demands=tuple(map(str, row["demands"])),
        name=str(row["name"]),
        previous_mode=row["previous_mode"],
    )


def spares_of(plan: PlanTables, source: Source, settings: Settings) -> Counter[tuple[str, str, str]]:
    """Count by node, mode and band the transceivers that the plan has by the built year, and that no channel takes.

    They are its spares, and those of one-way traffic that could have shared a transceiver with a regenerator or with
    a channel that was lit already.
    """
    if plan.restorations is not None and not settings.restores:
        source.warn(
            "it was planned with restoration, and this run is not, so new lightpaths may take the slots and the margin "
            "that its restorations need. Set restoration to link."
        )
    if plan.restorations is None and inputs_of(plan).spares is None:
        return Counter()
    (table, service), built_year = service_of(plan), built_year_of(inputs_of(plan).years, source, settings)
    owned = Counter[tuple[str, str, str]]()
    for row in transceivers(table, service, inputs_of(plan)).to_dict("records"):
        owned[row["node"], row["mode"], row["band"]] += sum(row[use] for use in USES) * (row["year"] <= built_year)
    lit, band = table[lit_by(table, built_year)], Band.of(service.settings)
    bands = [band.names[number] for number in band_numbers(lit, band)]
    sending, receiving = (
        Counter(zip(lit[end], ordered_modes(lit), bands, strict=True)) for end in ("source", "target")
    )
    return owned - (sending | receiving)
