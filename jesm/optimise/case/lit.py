"""Evaluates the lit channels, which are those already in service, before anything is added.

It compares each channel's SNR under the GN model with its threshold, with and without the margins. That decides which
channels work, which SNR each must keep as neighbours are added, and what traffic they serve. A channel that has its
full margin must keep it. One that has less may give up half of what it has to spare, so that the network can still
grow. This is the planner's view of them; the verifier forms its own, in jesm/verify.
"""

import json
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.model.circuits import LitConnection, usable_gbps
from jesm.model.clients import has_own_sizes, held_gbps
from jesm.model.risks import Risks
from jesm.model.routes import Path
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Noise, Physics


class Serving(NamedTuple):
    """This is a lit connection with at least one path that works."""

    number: int
    ends: tuple[int, int]
    paths: tuple[Path, ...]  # those that work
    rate_gbps: float
    survives: bool  # two paths work, and share no risk. Only then does it serve a protected demand.
    names: frozenset[str]  # of the demands that it has carried so far


@dataclass(frozen=True)
class LitState:
    """This table has a row for each lit channel. Only `serving` lists connections instead."""

    routes: Ragged
    mode: Array
    first_slot: Array  # a channel on the ITU grid may start in the middle of a slot
    psd: Array
    q_db: Array  # its residual margin, over its threshold with every margin; NaN for a channel with no mode
    works: Array  # it has the SNR that its receiver needs, margins aside, and so can carry traffic
    guarded: Array  # it works, or may work, so its SNR must be kept. The others only interfere.
    kept_db: Array  # the SNR that a guarded channel must keep
    # For the searches, which add up the links' noise:
    headroom: Array  # how much more noise-to-signal ratio a guarded channel tolerates
    summed_threshold: Array  # the linear SNR, without droop, at which that is used up
    transceiver_nsr: Array  # the transmitter's and the receiver's
    serving: list[Serving]

    @classmethod
    def of(cls, physics: Physics, held_db: Array | None = None) -> "LitState":
        """Evaluate the lit channels of the inputs.

        The survivors of a failure come with `held_db`, an SNR that each must keep if it still has it. They are full, so
        they offer no capacity to the traffic that is restored.
        """
        lit, modes = physics.inputs.lit, physics.inputs.modes
        first_slot = physics.band.first_slot(lit.center_thz, modes.slots[lit.mode])
        has_mode = modes.bitrate_gbps[lit.mode] > 0
        noise = physics.noise(lit.links, lit.mode, first_slot, lit.psd_uw_per_ghz)
        levels_db, snr_db = _levels_db(physics, first_slot, noise), noise.snr_db + lit.offset_db
        clears = (snr_db - levels_db >= -MARGIN_TOLERANCE_DB) & has_mode
        highest_db = levels_db[clears.argmax(axis=0), np.arange(len(has_mode))]
        kept_db = np.where(clears[0], highest_db, (snr_db + highest_db) / 2)
        kept_db = np.where(clears.any(axis=0), kept_db, snr_db)
        works, guarded = clears[:-1].max(axis=0), clears.max(axis=0)
        if held_db is not None:
            is_held = np.isfinite(held_db) & (snr_db - held_db >= -MARGIN_TOLERANCE_DB)
            kept_db, guarded = np.where(is_held, np.maximum(kept_db, held_db), kept_db), guarded | is_held
        elif (before := physics.inputs.before_retuning) is not None:
            # Each keeps what it had to before any retune. So a retune that proves needless can be put off, or left out.
            earlier = cls.of(physics.with_inputs(replace(physics.inputs, lit=before, before_retuning=None)))
            is_retuned, earlier_db = lit.mode != before.mode, np.where(earlier.guarded, earlier.kept_db, -np.inf)
            earlier_db[modes.baud_gbd[lit.mode] != modes.baud_gbd[before.mode]] = -np.inf
            kept_db = np.where(is_retuned, np.maximum(levels_db[0], earlier_db), earlier.kept_db)
            works, guarded = earlier.works | is_retuned, earlier.guarded | is_retuned
        modelled_db = kept_db - lit.offset_db
        headroom = np.maximum(physics.headroom(undb(-noise.snr_db), undb(-modelled_db)), 0.0)
        return cls(
            routes=lit.links,
            mode=lit.mode,
            first_slot=first_slot,
            psd=lit.psd_uw_per_ghz,
            q_db=np.where(has_mode, snr_db - levels_db[0], np.nan),
            works=works,
            guarded=guarded,
            kept_db=kept_db,
            headroom=headroom,
            summed_threshold=1 / (undb(-noise.summed_snr_db) + headroom) if physics.compounds else undb(modelled_db),
            transceiver_nsr=physics.transmitter_nsr()[lit.mode] + physics.receivers.nsr(lit.mode, noise.received_dbm),
            serving=serving_of(physics, lit.mode, works) if held_db is None else [],
        )


def _levels_db(physics: Physics, first_slot: Array, noise: Noise) -> Array:
    """Return five falling SNR thresholds for each channel, by [level, channel].

    They are its threshold with every margin, without the margin for model error, with sys_margins alone, with no
    margin, and last with no penalty or droop either. A channel that clears the first level must keep that level. One
    that clears a lower level must keep the mean, in dB, of its SNR and the highest level that it clears: with an SNR of
    15 dB and a level of 14 dB, it must keep 14.5 dB.

    The last level also allows for a true SNR above the one that is assumed, where that asks for more. It then leaves
    the channel the excess that it would have over one of the last two thresholds, shrunk by the ratio of the two SNRs,
    since the same added noise takes more dB from a higher SNR.
    """
    lit, modes = physics.inputs.lit, physics.inputs.modes
    sys_margin_db = np.maximum(modes.sys_margin_db[lit.mode], 0.0)
    full_db = physics.needed_db(lit.links, lit.mode, first_slot, noise.received_dbm)
    designed_db = full_db - physics.model_margin_db(lit.links, lit.mode, first_slot)
    own_db = designed_db - physics.settings.design_margin_db
    optimistic_db = modes.threshold_db[lit.mode] - sys_margin_db - (noise.summed_snr_db - noise.snr_db)
    snr_db, bare_db = noise.snr_db + lit.offset_db, own_db - sys_margin_db
    higher_db = snr_db + lit.doubts_db
    excess_db = higher_db - np.where(higher_db - bare_db >= -MARGIN_TOLERANCE_DB, bare_db, optimistic_db)
    candidates_db = np.vstack([optimistic_db, snr_db - excess_db * undb(-lit.doubts_db)])
    is_cleared = snr_db - candidates_db >= -MARGIN_TOLERANCE_DB
    highest_db = candidates_db.max(axis=0, where=is_cleared, initial=-np.inf)
    last_db = np.where(is_cleared.any(axis=0), highest_db, optimistic_db)
    return np.array([full_db, designed_db, own_db, bare_db, last_db])


def serving_of(physics: Physics, mode: Array, works: Array) -> list[Serving]:
    """List the lit connections that work in these modes, with the rate that each can give its node pair's demands."""
    lit, found = physics.inputs.lit, []
    risks = Risks.of(physics.inputs.network, physics.settings.protection == "node") if len(lit.mode) else None
    connections = Ragged.grouped(lit.connection, lit.connection.max(initial=-1) + 1)
    for number in range(len(connections.lengths)):
        parts = connections.row(number)
        parts = parts[np.argsort(lit.segment[parts], kind="stable")]
        ends = int(lit.demand_source[parts[0]]), int(lit.demand_target[parts[0]])
        by_role = [parts[lit.backup[parts] == role] for role in (0, 1)]
        if risks and (paths := [lit.links.take(path).values for path in by_role if len(path) and works[path].all()]):
            survives = len(paths) == 2 and not risks.along(paths[0], ends) & risks.along(paths[1], ends)
            rate_gbps = float(physics.inputs.modes.bitrate_gbps[mode[parts]].min())
            links, names = tuple(tuple(path.tolist()) for path in paths), frozenset(json.loads(lit.demands[parts[0]]))
            found.append(Serving(number, ends, links, rate_gbps, survives, names))
    rates_gbps = usable_gbps(physics.inputs, [LitConnection(each.ends, each.paths, each.rate_gbps) for each in found])
    client_gbps = None if has_own_sizes(physics.inputs.traffic) else physics.settings.client_gbps
    held = (float(held_gbps(rate_gbps, client_gbps)) for rate_gbps in rates_gbps)
    return [each._replace(rate_gbps=rate_gbps) for each, rate_gbps in zip(found, held, strict=True) if rate_gbps]
