"""Say what a run assumes beyond its input files, in sentences for the summary, the report and `jesm inspect`."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.model.band import SLOT_THZ
from jesm.model.findings import demand_title
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths
from jesm.physics.filters import TYPICAL_EDGE_GHZ
from jesm.physics.raman_effect import wideband_difference_db
from jesm.settings import WIDEST_THZ, Settings

_REALISTIC_ONLY = ("connector_loss_db", "splice_loss_db_per_km", "roadm_loss_db", "tx_osnr_db", "add_drop_osnr_db")
_PLAIN_LINE_ONLY = ("span_km", "attenuation_db_per_km", "beta2_ps2_per_km", "gamma_per_w_km", "noise_figure_db")
_PMD_AND_PDL = ("roadm_pdl_db", "amplifier_pdl_db", "roadm_pmd_ps", "amplifier_pmd_ps", "pmd_ps_per_sqrt_km")
_NOTABLE_DB = 0.3


def dropped_pairs(case: Case) -> list[list[str]]:
    """List the end nodes of each demand that was dropped as unreachable, and its name if it has one."""
    return [list(filter(None, key)) for key in compress(case.inputs.demand_keys, case.pairs.dropped)]


def _is_designed(case: Case) -> bool:
    return case.inputs.network.design is not None and case.settings.physics != "paper"


def _has_pmd_or_pdl_penalty(case: Case) -> bool:
    return any("pmd_ps" in table or "pdl_db" in table for table in case.physics.receivers.penalty_tables)


def _without_effect(case: Case) -> list[str]:
    """List the settings that were changed, but that have no effect given this run's other settings."""
    settings = case.settings
    idle = {
        (*_REALISTIC_ONLY, "filter_edge_ghz"): settings.physics == "paper",
        (*_PLAIN_LINE_ONLY, *(name for name in _REALISTIC_ONLY if name != "tx_osnr_db")): _is_designed(case),
        _PMD_AND_PDL: _is_designed(case) or not _has_pmd_or_pdl_penalty(case),
        ("raman_per_w_km_thz",): settings.physics != "wideband",
        ("baud_policy",): settings.provisioner != "heuristic",
        ("solver", "mip_gap"): settings.provisioner != "ilp",
        ("spacing_ghz",): settings.spacing in ("cso", "lp", "none"),
        ("spacing_neighbours",): settings.spacing not in ("cso", "lp", "can_opt"),
        ("psd_max_uw_per_ghz",): settings.power == "uniform",
        ("gbps_per_unit",): settings.objective == "throughput",
        ("unreachable",): settings.objective == "cost",
        ("growth", "discount_rate"): len(case.inputs.years) == 1,
        ("protection_by",): settings.protection == "none",
        ("max_fibres",): "fibres" not in settings.expansion,
        ("retune",): not len(case.lit.mode),
        ("retune_cost",): settings.retune == "none",
        ("model_error_db", "reading_error_db"): not case.inputs.calibration,
        ("max_transits", "transit_cost_per_gbps"): settings.grooming == "none",
    }
    names = (name for group, applies in idle.items() if applies for name in group)
    return [name for name in names if getattr(settings, name) != Settings.model_fields[name].default]


def _line(case: Case) -> Iterator[str]:
    """Describe the physical model, the defaults that fill gaps in the files, and the effects that are left out."""
    s, spans = case.settings, case.inputs.network.spans
    fibre = {
        "attenuation_db_per_km": f"{s.attenuation_db_per_km:g} dB/km",
        "beta2_ps2_per_km": f"|β2| {s.beta2_ps2_per_km:g} ps²/km",
        "gamma_per_w_km": f"γ {s.gamma_per_w_km:g} /W/km",
        "noise_figure_db": f"noise figure {s.noise_figure_db:g} dB",
    }
    if s.physics == "paper":
        yield (
            f"Paper physics: every link is a whole number of {s.span_km:g} km spans with {', '.join(fibre.values())}. "
            "SCI, node and transceiver noise and the file's own fibre data are left out, so the plan is not safe "
            "on real equipment."
        )
        return
    used = {f"transmitter OSNR {s.tx_osnr_db:g} dB": np.isnan(case.inputs.modes.tx_osnr_db)}
    left_out = [] if s.physics == "wideband" else ["Raman scattering"]
    left_out += ["filter narrowing", "crosstalk"] if s.filter_edge_ghz is None else ["crosstalk"]
    if not _is_designed(case):
        left_out += ["amplifier saturation", "gain ripple"]
        used |= {text: np.isnan(getattr(spans, column)[spans.length_km > 0]) for column, text in fibre.items()}
        used |= {
            f"spans of at most {s.span_km:g} km": spans.divisible,
            f"{s.connector_loss_db:g} dB connectors": np.isnan(spans.loss_in_db) & ~spans.node,
            f"{s.roadm_loss_db:g} dB ROADM loss": np.isnan(spans.loss_in_db) & spans.node,
            f"add/drop OSNR {s.add_drop_osnr_db:g} dB": np.isnan(case.inputs.network.nodes.add_drop_osnr_db),
        }
        if _has_pmd_or_pdl_penalty(case):
            used |= {
                f"PDL {s.roadm_pdl_db:g} dB and PMD {s.roadm_pmd_ps:g} ps a ROADM": np.isnan(spans.pdl_db) & spans.node,
                f"PDL {s.amplifier_pdl_db:g} dB and PMD {s.amplifier_pmd_ps:g} ps a line amplifier": (
                    np.isnan(spans.pdl_db) & ~spans.node
                ),
                f"fibre PMD {s.pmd_ps_per_sqrt_km:g} ps/√km": np.isnan(spans.pmd_ps) & ~spans.node,
            }
    if defaults := [text for text, rows in used.items() if rows.any()]:
        yield f"Where the files are silent: {', '.join(defaults)}."
    yield f"Not modelled: {', '.join(left_out)}."
    if case.physics.can_fall_short(case.psd):
        yield (
            "Light reaches some ROADMs too weak for their targets, from a link or from a transmitter, and enters the "
            "next link below its planned power."
        )
    if s.physics == "realistic" and (difference_db := wideband_difference_db(case.physics, case.psd)) > _NOTABLE_DB:
        too_wide = case.band.slots * SLOT_THZ > WIDEST_THZ
        yield (
            f"The band is wide enough, or the spans short enough, for wideband physics to differ by up to "
            f"{difference_db:.1f} dB on a full link. "
            f"{'It is too wide for either model.' if too_wide else 'Set physics=wideband.'}"
        )


def _ranges(case: Case, open_slots: Array) -> str:
    edges = np.flatnonzero(np.diff(open_slots, prepend=False, append=False)).reshape(-1, 2)
    return listing(f"{low:.4f} to {high:.4f} THz" for low, high in case.band.start_thz + edges * SLOT_THZ) or "nothing"


def _spectrum(case: Case) -> Iterator[str]:
    """Describe the bands, and where transceivers or amplifiers cover less than them."""
    s, band, allowed = case.settings, case.band, case.physics.allowed
    for name, (low, high) in zip(band.names, band.edges.tolist(), strict=True):
        yield (
            f"{'The band' if s.bands is None else f'The band {name}'} is {band.start_thz + low * SLOT_THZ:.4f} to "
            f"{band.start_thz + high * SLOT_THZ:.4f} THz: {high - low} slots, {(~band.usable[low:high]).sum()} of them "
            f"blocked. The packed layout may use the first {band.within_load[low:high].sum()}."
        )
    if s.bands is None and band.slots > 480:
        yield "The band is wider than 6 THz. One amplifier does not cover that; see the setting bands."
    if _is_designed(case) and band.noisier_db.any():
        yield "The bands' noise figures were not used: the designed amplifiers have their own."
    if outside := [f"{low:g}–{high:g}" for low, high in s.blocked_thz if high <= band.start_thz or low >= band.end_thz]:
        yield f"These blocked ranges lie outside the band: {listing(outside)} THz."
    ranges_differ = len(np.unique(allowed.tuning[:, case.modes.listed], axis=1)[0]) > 1
    if ranges_differ or (band.usable & ~case.grid.windows).all(axis=0).any():
        tuned = _ranges(case, case.grid.windows.any(axis=0) & band.usable)
        yield (
            f"The band passes the transceivers' frequency range. Each mode is planned inside its own, together {tuned}."
        )
    masks, link_mask = np.unique(allowed.passband & band.usable, axis=0, return_inverse=True)
    for number, mask in enumerate(masks[:8]):
        if (mask != band.usable).any():
            links = np.flatnonzero(link_mask.ravel() == number).tolist()
            which = "every link" if len(masks) == 1 else listing(map(case.inputs.network.link_name, links), 4)
            yield (
                f"The band passes the equipment's frequency range or the bands of {which}. There the plan uses "
                f"{_ranges(case, mask)}."
            )


def _power(case: Case) -> Iterator[str]:
    s, power = case.settings, case.line_system.power
    how = "LOGON" if s.psd_uw_per_ghz == "auto" else "as set"
    start = "Launch powers start from" if s.power == "per_lightpath" else "The launch PSD is"
    yield f"{start} {case.psd:.4g} µW/GHz per polarisation ({how}, within the power limits)."
    if len(capped := np.flatnonzero(power.slot_limits().sum(axis=1) < case.grid.packable.sum(axis=1))):
        links = listing(map(case.inputs.network.link_name, capped.tolist()), 4)
        yield f"At that PSD the amplifiers' p_max or fibre_power_max_dbm leaves part of the band dark on {links}."


def _lit(case: Case) -> Iterator[str]:
    """Describe the channels that were lit before this plan."""
    lit, q_db = case.lit, case.lit.q_db
    if not len(q_db):
        return
    yield (
        f"{len(q_db):,} channels are already lit. They serve {case.pairs.lit_gbps.sum():,.10g} Gb/s of capacity to "
        "pairs with demand."
    )
    if unknown := [case.inputs.lit_channel_name(c) for c in np.flatnonzero(np.isnan(q_db)).tolist()]:
        yield f"These lit channels have no mode, and only interfere: {listing(unknown, 50)}."
    if len(failing := np.flatnonzero(~lit.guarded & ~np.isnan(q_db)).tolist()):
        described = (f"{case.inputs.lit_channel_name(c)} (residual margin {q_db[c]:.2f} dB)" for c in failing)
        yield f"These lit channels fail before anything is added, and only interfere: {listing(described, 50)}."
    if case.pairs.protected.any():
        yield "A lit connection serves a protected pair only if it has a backup that shares no risk with it."


def _model_error(case: Case) -> Iterator[str]:
    """Describe the correction of the model, and the margins for its error."""
    if not (calibration := case.inputs.calibration):
        return
    readings = np.count_nonzero(~np.isnan(calibration.readings.measured_db) & ~calibration.readings.is_outlier)
    basis = f"the model as {readings:,} readings correct it" if readings else "the model with no readings"
    yield (
        f"Each route has its own margin for model error, at a confidence of "
        f"{case.settings.confidence or Settings.USUAL_CONFIDENCE:g}. It includes a scatter of "
        f"{calibration.scatter_db:.2f} dB between channels. The SNRs, the ceiling, the floor and whatever is called "
        f"proven are those of {basis}, with such margins."
    )


def filter_notes(case: Case, plan: Lightpaths) -> list[str]:
    """Say what filter narrowing would cost this plan, if it was left out and matters."""
    if case.settings.filter_edge_ghz is not None or case.settings.physics == "paper":
        return []
    mode, hops, worst_db = case.modes.listed[plan.mode], case.segments.routes.lengths[plan.route], 0.0
    for own in np.unique(mode).tolist():
        most_hops = hops[mode == own].max(keepdims=True)
        worst_db = max(worst_db, case.physics.receivers.filter_penalty_db(own, most_hops, TYPICAL_EDGE_GHZ)[0])
    if worst_db <= _NOTABLE_DB:
        return []
    size = f"up to {worst_db:.1f} dB" if np.isfinite(worst_db) else "more than any SNR makes up"
    return [
        f"Filter narrowing is not counted. Switches with an edge of {TYPICAL_EDGE_GHZ:g} GHz would cost this plan's "
        f"lightpaths {size}. Set filter_edge_ghz."
    ]


def assumptions(case: Case) -> list[str]:
    s = case.settings
    notes = [*case.inputs.notes, *_line(case), *_spectrum(case), *_power(case), *_lit(case), *_model_error(case)]
    if not s.modes:
        notes.append("The bundled modes are ideal hard-decision thresholds plus 2.25 dB, not a real transceiver's.")
    if s.switches:
        notes.append(
            "A connection behind a protection switch has no regenerator. Its two paths keep the same slots, so the "
            "lightpaths are not spread or refined as they otherwise are. The switch and its splitter add no noise."
        )
    if (
        s.counts_cost
        and (case.modes.price == len(case.segments.directions)).all()
        and not (case.inputs.prices or s.switches)
    ):
        spares = ", and so does each spare transceiver" * s.restores
        notes.append(f"Every mode costs 1, so each new one-way lightpath adds 1 to the cost{spares}.")
    if dropped := dropped_pairs(case):
        notes.append(f"{len(dropped)} pairs were dropped as unreachable: {listing(map(demand_title, dropped))}.")
    if idle := _without_effect(case):
        notes.append(f"These settings have no effect in this run: {', '.join(idle)}.")
    return notes


def grooming_notes(case: Case, plan: Lightpaths) -> list[str]:
    """Suggest grooming if the demands would fill less than half of what the new connections' transceivers could carry.

    A slow mode hides how little a transceiver is used, so each counts at the best rate that its price buys.
    """
    if case.settings.grooming != "none" or case.settings.objective != "cost" or len(np.unique(plan.pair)) < 3:
        return []
    modes, usable = case.modes, case.reach.usable_when_full[plan.route]
    could_gbps = np.where(usable & (modes.price <= modes.price[plan.mode, None]), modes.bitrate_gbps, 0.0).max(axis=1)
    could_gbps = plan.parts.smallest(np.maximum(could_gbps, modes.bitrate_gbps[plan.mode]))
    could_by_pair = np.bincount(plan.connection_pair, could_gbps, case.pairs.count)
    if np.minimum(case.pairs.demand.need_gbps(case.pairs.total_gbps), could_by_pair).sum() >= 0.5 * could_gbps.sum():
        return []
    fill = measures.need_gbps(case, plan).sum() / could_gbps.sum()
    return [
        f"The new connections carry {fill:.0%} of what their transceivers could. With grooming=any, small demands "
        "share lightpaths, which may cost far less."
    ]
