"""Turns the lit channels' readings into SNRs, has the line fitted to them, and names the readings that are in doubt."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array, db, undb
from jesm.base.errors import InputError, listing
from jesm.formats.source import Source
from jesm.formats.tables.lit import READINGS, Channel, Reading
from jesm.formats.tables.modes import snr_from_osnr
from jesm.model.calibration import Readings
from jesm.model.inputs import Inputs, Modes
from jesm.physics.snr import Physics
from jesm.physics.starting_power import starting_psd
from jesm.settings import SLOT_GHZ, Settings

_FAR_OFF = 2.5  # times `model_error_db`. Readings that are all this far from the model may be in another unit.


class Measured(NamedTuple):
    """These arrays have an entry for each lit channel."""

    snr_db: Array  # NaN where it has no reading
    column: Array  # of its reading; "" if it has none, or one that an earlier plan has accepted


def readings_of(channels: Sequence[Channel], mode: Array, modes: Modes, source: Source) -> Measured:
    """Convert each reading to the SNR in the signal's band. `mode` is each channel's when it was read."""
    snr_db, column, past_curve = np.full(len(channels), np.nan), np.full(len(channels), "", dtype=object), []
    for number, channel in enumerate(channels):
        if channel.reading is None:
            continue
        value = channel.reading.value
        column[number] = "" if channel.mode_when_read else channel.reading.column
        if channel.reading.column == "pre_fec_ber":
            value = _osnr_db(channel.reading, modes, mode[number], source, channel.where)
            past_curve += [channel.where] * math.isnan(value)
        is_snr = channel.reading.column == "measured_snr_db"
        snr_db[number] = value if is_snr else snr_from_osnr(value, modes.baud_gbd[mode[number]])
    without_power = (own for own in channels if own.reading and np.isnan([own.launch_mw, own.psd_uw_per_ghz]).all())
    if places := dict.fromkeys(channel.where for channel in without_power):
        source.warn(
            f"these channels have a reading and no power: {listing(places)}. Any error in the power that is assumed "
            "for them is put down to their links. Give their launch_dbm."
        )
    if past_curve:
        source.warn(
            "these readings were not used, since their pre_fec_ber is below the lowest of their mode's ber_curve: "
            f"{listing(dict.fromkeys(past_curve))}. Extend the curve, or give those channels' measured_snr_db."
        )
    return Measured(snr_db, column)


def _osnr_db(reading: Reading, modes: Modes, mode: int, source: Source, where: str) -> float:
    """Read the OSNR off the mode's curve, or return NaN for a BER below it.

    Between two points the OSNR is taken to be linear in the Q-factor, both in dB.
    """
    if not (points := json.loads(modes.ber_curve[mode])):
        raise source.error(
            f"it has a pre_fec_ber, and its mode {modes.name[mode]!r} has no ber_curve. Add one to the mode table, as "
            "points of BER:OSNR such as 2e-2:21|1e-3:24.5|1e-5:28, or give measured_snr_db instead.",
            where,
        )
    ber, osnr_db = zip(*reversed(points), strict=True)
    if reading.value > ber[0]:
        raise source.error(
            f"pre_fec_ber is {reading.value:g}, and the ber_curve of {modes.name[mode]!r} ends at {ber[0]:g}. Check "
            "that it is a ratio and no percentage. If it is right, extend the curve.",
            where,
        )
    if reading.value < ber[-1]:
        return math.nan
    return float(np.interp(_q_factor_db(reading.value), list(map(_q_factor_db, ber)), osnr_db))


def _q_factor_db(ber: float) -> float:
    return 20 * math.log10(-NormalDist().inv_cdf(ber))


def calibrated(inputs: Inputs, settings: Settings, source: Source, mode: Array, measured: Measured) -> Inputs:
    """Add a calibration to the inputs. With no reading it corrects nothing, and has the widest margins."""
    from jesm.physics.fitting import calibrate  # only now, since it needs SciPy

    physics = Physics(inputs, settings)
    if len(physics.medium.ase) ** 2 * len(physics.band.names) > limits.COVARIANCE_ENTRIES:
        most = math.isqrt(limits.COVARIANCE_ENTRIES // len(physics.band.names))
        raise InputError(
            f"The network has {len(physics.medium.ase):,} links, and margins for model error can be worked out for "
            f"{most:,}. Leave out the readings and confidence, and allow for the error in design_margin_db."
        )
    calibration = calibrate(physics, mode, measured.snr_db, starting_psd(physics))
    readings = calibration.readings
    _check_units(readings, measured.column, inputs.modes, settings, source)
    _warn_of_outliers(readings, inputs, source)
    offset_db = np.nan_to_num(readings.measured_db - readings.after_db)
    offset_db = np.where(readings.is_outlier, np.minimum(offset_db, 0.0), offset_db)
    inputs, lit = replace(inputs, calibration=calibration), inputs.lit
    placed = lit.links, lit.mode, physics.band.first_slot(lit.center_thz, inputs.modes.slots[lit.mode])
    before_db, after_db = (
        own.noise(*placed, lit.psd_uw_per_ghz).snr_db for own in (physics, Physics(inputs, settings))
    )
    correction_db, outlier_db = (before_db - after_db).round(6), _outlier_db(readings, after_db)
    return replace(inputs, lit=replace(lit, offset_db=offset_db, correction_db=correction_db, outlier_db=outlier_db))


def _outlier_db(readings: Readings, predicted_db: Array) -> Array:
    """Return by how much each channel's SNR exceeds `predicted_db` today, if its reading is a high outlier and right.

    Neighbours that were lit after the reading add the same noise to the channel, whichever SNR it had then.
    """
    added_nsr = np.maximum(undb(-predicted_db) - undb(-readings.after_db), 0.0)
    excess_db = -db(undb(-readings.measured_db) + added_nsr) - predicted_db
    return np.where(readings.is_outlier, np.maximum(excess_db, 0.0), 0.0)


def without_readings(inputs: Inputs, settings: Settings) -> Inputs:
    """Add the margins that `confidence` asks for to a network in which nothing is lit."""
    if settings.confidence is None:
        return inputs
    nothing = Measured(np.zeros(0), np.zeros(0, dtype=object))
    return calibrated(inputs, settings, Source("", b""), np.zeros(0, dtype=np.int64), nothing)


def _check_units(readings: Readings, column: Array, modes: Modes, settings: Settings, source: Source) -> None:
    """Refuse SNRs that look like OSNRs, which would flatter the line. Warn of any other column that is far off."""
    for name in READINGS:
        if not (own := (column == name) & ~np.isnan(readings.measured_db)).any():
            continue
        excess_db = float(np.median((readings.measured_db - readings.before_db)[own]))
        conversion_db = float(np.median(db(modes.baud_gbd[readings.mode[own]] / SLOT_GHZ)))
        if abs(excess_db) <= max(_FAR_OFF * settings.model_error_db, conversion_db / 2):
            continue
        fact = (
            f"the readings under {name} put the SNR a median {abs(excess_db):.1f} dB "
            f"{'above' if excess_db > 0 else 'below'} what the files predict."
        )
        units = f"At these baud rates an OSNR in 0.1 nm is {conversion_db:.1f} dB above the SNR in the signal's band."
        if name == "measured_snr_db" and excess_db > 0:
            raise source.error(
                f"{fact} {units} If they are OSNRs, name the column measured_osnr_db. If they are SNRs in dB, correct "
                "the network's files, or raise model_error_db."
            )
        if name == "measured_osnr_db" and excess_db < 0:
            source.warn(f"{fact} {units} If they are SNRs, name the column measured_snr_db.")
        else:
            source.warn(f"{fact} They were used. Check their unit, the channels' powers and the network's files.")


def _warn_of_outliers(readings: Readings, inputs: Inputs, source: Source) -> None:
    excess_db = readings.measured_db - readings.left_out_db
    outliers = np.flatnonzero(readings.is_outlier).tolist()
    if described := [f"{inputs.lit_channel_name(channel)} by {excess_db[channel]:+.1f} dB" for channel in outliers]:
        source.warn(
            f"these readings disagree with what the others predict, and were left out of the fit: "
            f"{listing(described, 50, '; ')}. Each of those channels is taken to have the lower of the two SNRs. If a "
            "low reading is right, its links are worse than this plan assumes, and if a high one is, they are better. "
            "Read other channels on those links to settle it."
        )
