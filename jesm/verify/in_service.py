"""Judge the lit channels, which are those in service before the plan adds anything.

The verifier works out for itself which of them work, and what SNR each must keep once the new lightpaths are lit. A
channel that has its margins must keep them. One that has less must keep half of its excess, in dB, over the highest
requirement that it meets: at 12 dB, with 11 dB required, it must keep 11.5 dB.
"""

from dataclasses import dataclass, replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import SLOT_THZ
from jesm.model.circuits import LitConnection, usable_gbps
from jesm.model.risks import Risks
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics


@dataclass(frozen=True)
class Baseline:
    """A baseline describes one lit channel with nothing but the other lit channels beside it."""

    snr_db: float
    bare_db: float  # the SNR that its receiver needs, with penalties and no margin; NaN with no mode
    kept_db: float  # the SNR that it must keep; -inf if it only interferes
    has_margins: bool = False

    @property
    def works(self) -> bool:
        return self.snr_db - self.bare_db >= -MARGIN_TOLERANCE_DB


def first_slots(physics: Physics) -> Array:
    """Return the first slot of each lit channel. One on the ITU grid may start in the middle of a slot."""
    lit = physics.inputs.lit
    center_slot = np.round(2 * (lit.center_thz - physics.band.start_thz) / SLOT_THZ) / 2
    return center_slot - physics.inputs.modes.slots[lit.mode] / 2


def baselines(physics: Physics) -> list[Baseline]:
    """Return the baseline of each lit channel."""
    lit, modes, design_margin_db = physics.inputs.lit, physics.inputs.modes, physics.settings.design_margin_db
    placed = lit.links, lit.mode, first_slots(physics)
    noise = physics.noise(*placed, lit.psd_uw_per_ghz)
    needed_db, snrs_db = physics.needed_db(*placed, noise.received_dbm), noise.snr_db + lit.offset_db
    designed_db, droops_db = needed_db - physics.model_margin_db(*placed), noise.summed_snr_db - noise.snr_db
    found, doubts_db = [], lit.doubts_db
    for channel, mode in enumerate(lit.mode.tolist()):
        snr_db, sys_margin_db = float(snrs_db[channel]), max(float(modes.sys_margin_db[mode]), 0.0)
        bare_db = float(designed_db[channel] - design_margin_db - sys_margin_db)
        # Penalties are often a catalogue's worst case, so a channel in service that fails only by those may well work.
        optimistic_db = modes.threshold_db[mode] - sys_margin_db - droops_db[channel]
        excess_db = _excess_db(snr_db, designed_db[channel], bare_db + sys_margin_db, bare_db, optimistic_db)
        if snr_db - bare_db < -MARGIN_TOLERANCE_DB:
            # Its SNR may be higher than it is taken to be. The same added noise takes fewer dB from the lower SNR.
            for doubt_db in doubts_db[:, channel]:
                higher_excess_db = _excess_db(snr_db + doubt_db, bare_db, optimistic_db)
                excess_db = min(excess_db, higher_excess_db / 10 ** (doubt_db / 10))
        if modes.bitrate_gbps[mode] == 0:
            found.append(Baseline(snr_db, np.nan, -np.inf))
        elif snr_db - needed_db[channel] >= -MARGIN_TOLERANCE_DB:
            found.append(Baseline(snr_db, bare_db, float(needed_db[channel]), has_margins=True))
        else:
            found.append(Baseline(snr_db, bare_db, float(snr_db - excess_db / 2) if excess_db < np.inf else -np.inf))
    return found


def _excess_db(snr_db: float, *levels_db: float) -> float:
    """Return the SNR's excess over the first of these falling levels that it reaches, or else infinity."""
    return next((snr_db - db for db in levels_db if snr_db - db >= -MARGIN_TOLERANCE_DB), np.inf)


def warnings_of(physics: Physics) -> list[str]:
    """Return the warnings from reading the inputs, and warnings that name the lit channels that lack their margins."""
    inputs, low_margin, doubtful, failing = physics.inputs, list[str](), list[str](), list[str]()
    for channel, each in enumerate(baselines(physics)):
        if each.has_margins or np.isnan(each.bare_db):
            continue
        spare_db = each.snr_db - each.bare_db
        figure = f"{spare_db:+.2f} dB" if np.isfinite(spare_db) else "past a limit of its mode"
        group = low_margin if each.works else doubtful if np.isfinite(each.kept_db) else failing
        group.append(f"{inputs.lit_channel_name(channel)} ({figure})")
    margins = "their margins" if inputs.calibration else "the design margin or sys_margins"
    causes = "penalties, droop or the readings" if inputs.calibration else "penalties or droop"
    texts = (
        (low_margin, f"work with less than {margins}, and keep at least half of what they have"),
        (
            doubtful,
            f"fail before anything is added, but only by {causes}. They serve no demand here. In case they "
            "do work, they keep half of what they have without those",
        ),
        (failing, "fail before anything is added, so nothing guards them. Check their modes and powers"),
    )
    return [*inputs.warnings, *(f"These lit channels {text}: {', '.join(names)}." for names, text in texts if names)]


@dataclass(frozen=True)
class WorkingConnection:
    """This describes a lit connection that has at least one path that works."""

    ends: tuple[str, str]
    paths: list[list[int]]  # its channels by role, in order of travel; none for a path that fails
    rate_gbps: float
    survives: bool  # two paths work, and share no risk


def working_connections(physics: Physics, mode: Array) -> list[WorkingConnection]:
    """Return the lit connections that can carry traffic, each with the rate that demands may use.

    `mode` is each channel's, after any retuning. A retuned channel works, since it is checked as a new one is.
    """
    inputs, lit, nodes = physics.inputs, physics.inputs.lit, physics.inputs.network.nodes.name
    found, risks = baselines(physics), Risks.of(inputs.network, physics.settings.protection == "node")
    works = [each.works or is_retuned for each, is_retuned in zip(found, mode != lit.mode, strict=True)]
    channels_of: dict[int, list[int]] = {}
    for channel in np.lexsort((lit.segment, lit.connection)).tolist():
        channels_of.setdefault(lit.connection[channel], []).append(channel)
    working, whole = [], []
    for channels in channels_of.values():
        ends = int(lit.demand_source[channels[0]]), int(lit.demand_target[channels[0]])
        paths = [[channel for channel in channels if lit.backup[channel] == role] for role in (0, 1)]
        paths = [path if all(works[channel] for channel in path) else [] for path in paths]
        routes = [lit.links.take(np.array(path)).values for path in paths if path]
        met = [risks.along(links, ends) for links in routes]
        rate_gbps = float(inputs.modes.bitrate_gbps[mode[channels]].min())
        if met:
            survives = len(met) == 2 and met[0].isdisjoint(met[1])
            working.append(WorkingConnection((nodes[ends[0]], nodes[ends[1]]), paths, rate_gbps, survives))
            whole.append(LitConnection(ends, [links.tolist() for links in routes], rate_gbps))
    rates_gbps = usable_gbps(inputs, whole)
    return [replace(each, rate_gbps=usable) for each, usable in zip(working, rates_gbps, strict=True) if usable]
