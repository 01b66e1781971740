"""What a run assumes beyond its files, in sentences for the summary, the report and `jesm inspect`."""

import numpy as np

from jesm.base.errors import listing
from jesm.optimise.case import Case
from jesm.settings import Settings

_REALISTIC_ONLY = ("connector_loss_db", "splice_loss_db_per_km", "roadm_loss_db", "tx_osnr_db", "add_drop_osnr_db")


def dropped_pairs(case: Case) -> list[list[str]]:
    names, traffic = case.inputs.network.nodes.name, case.inputs.traffic
    return [[names[traffic.source[row]], names[traffic.target[row]]] for row in np.flatnonzero(case.pairs.dropped)]


def _without_effect(settings: Settings) -> list[str]:
    """Settings that were changed, but that this run's other settings leave no part for."""
    idle = {
        _REALISTIC_ONLY: settings.physics == "paper",
        ("baud_policy",): settings.provisioner != "heuristic",
        ("solver", "mip_gap"): settings.provisioner != "ilp",
        ("spacing_ghz",): settings.spacing in ("cso", "none"),
        ("spacing_neighbours",): settings.spacing not in ("cso", "can_opt"),
        ("psd_max_uw_per_ghz",): settings.power == "uniform",
    }
    names = (name for group, applies in idle.items() if applies for name in group)
    return [name for name in names if getattr(settings, name) != Settings.model_fields[name].default]


def assumptions(case: Case) -> list[str]:
    s, band, spans = case.settings, case.band, case.inputs.network.spans
    notes = list(case.inputs.notes)
    fibre = {
        "attenuation_db_per_km": f"{s.attenuation_db_per_km:g} dB/km",
        "beta2_ps2_per_km": f"|β2| {s.beta2_ps2_per_km:g} ps²/km",
        "gamma_per_w_km": f"γ {s.gamma_per_w_km:g} /W/km",
        "noise_figure_db": f"noise figure {s.noise_figure_db:g} dB",
    }
    if s.physics == "paper":
        notes.append(
            f"Paper physics: every link is a whole number of {s.span_km:g} km spans with {', '.join(fibre.values())}. "
            "SCI, node and transceiver noise and the file's own fibre data are left out, so the plan is not safe "
            "on real equipment."
        )
    else:
        defaults = [
            text for column, text in fibre.items() if np.isnan(getattr(spans, column)[spans.length_km > 0]).any()
        ]
        used = {
            f"spans of at most {s.span_km:g} km": spans.divisible,
            f"{s.connector_loss_db:g} dB connectors": np.isnan(spans.loss_in_db) & ~spans.node,
            f"{s.roadm_loss_db:g} dB ROADM loss": np.isnan(spans.loss_in_db) & spans.node,
            f"transmitter OSNR {s.tx_osnr_db:g} dB": np.isnan(case.modes.tx_osnr_db),
            f"add/drop OSNR {s.add_drop_osnr_db:g} dB": np.isnan(case.inputs.network.nodes.add_drop_osnr_db),
        }
        if defaults := defaults + [text for text, rows in used.items() if rows.any()]:
            notes.append(f"Where the files are silent: {', '.join(defaults)}.")
        notes.append("Not modelled: Raman scattering, filter narrowing, amplifier saturation and gain ripple.")
    notes.append(
        f"The band is {band.start_thz:.4f} to {band.end_thz:.4f} THz: {band.slots} slots, {(~band.usable).sum()} of "
        f"them blocked. The packed layout may use the first {band.packed_slots}."
    )
    if band.slots > 480:
        notes.append(
            "The band is wider than 6 THz. One amplifier does not cover that, and Raman scattering would matter."
        )
    if outside := [f"{low:g}–{high:g}" for low, high in s.blocked_thz if high <= band.start_thz or low >= band.end_thz]:
        notes.append(f"These blocked ranges lie outside the band: {listing(outside)} THz.")
    how = "LOGON, within the power limits" if s.psd_uw_per_ghz == "auto" else "as set, within the power limits"
    start = "Launch powers start from" if s.power == "per_lightpath" else "The launch PSD is"
    notes.append(f"{start} {case.psd:.4g} µW/GHz per polarisation ({how}).")
    if not s.modes:
        notes.append("The bundled modes are ideal hard-decision thresholds plus 2.25 dB, not a real transceiver's.")
    if dropped := dropped_pairs(case):
        notes.append(f"{len(dropped)} pairs were dropped as unreachable: {listing(f'{a} → {b}' for a, b in dropped)}.")
    if idle := _without_effect(s):
        notes.append(f"These settings have no effect in this run: {', '.join(idle)}.")
    return notes
