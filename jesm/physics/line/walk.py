"""These compiled kernels propagate a link's lightpaths through a line with set gains, element by element.

They update three figures for each lightpath: `level` is its power relative to the launch power, `noise` is its ratio of
ASE to signal (NSR), and `emitted` is the factor on its squared PSD (G²) as a source of nonlinear interference.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel
from jesm.model.line_design import AMPLIFIER, FIBRE

_NEPERS_PER_DB = float(np.log(10) / 10)
_FLAT_DB = 0.05  # GNPy leaves a gain profile as it is if it varies by less
_FAINTEST = 1e-30  # a lower level would only overflow


class Tables(NamedTuple):
    """These are the `Elements` in the form that the kernels take.

    A curve is a row of `by_center`, or of `by_input` for the noise figure.
    """

    start: Array  # [link]: its first row
    kind: Array
    low_center: Array
    high_center: Array
    loss_in_db: Array
    loss_out_db: Array
    length_km: Array
    gain_db: Array
    slope_db_per_thz: Array
    output_max_dbm: Array
    raman_slope: Array  # C_r
    weight: Array  # a fibre's part in its link's κ, over (level · L_eff)² · α / √β2 in the middle of the band
    attenuation: Array
    beta2: Array
    gain_ripple: Array
    tilt_shape: Array
    noise_ripple: Array
    noise_figure: Array
    shaped: Array  # whether an amplifier has tilt or ripple
    by_center: Array
    by_input: Array
    input_dbm: Array
    frequency_thz: Array
    photon: Array  # [centre]: hν/2, in µW/GHz


@kernel(inline="always")
def _linear(decibels: float) -> float:
    return np.exp(_NEPERS_PER_DB * decibels)


@kernel
def _gain_shape(ripple: Array, shape: Array, frequency: Array, power: Array, slope: float) -> Array:
    """Return each lightpath's gain relative to the amplifier's set gain. Those with `power` 0 do not count.

    The pump moves the gain along `shape`, until the lit channels see the set tilt and their total the set gain.
    """
    lit = power > 0
    if lit.sum() < 2:
        return np.ones(len(power))
    offset = frequency[lit] - frequency[lit].mean()
    shape_slope = (offset * shape[lit]).sum() / max((offset * offset).sum(), 1e-30)
    gain_db = ripple.copy()
    if abs(shape_slope) > 1e-9:
        gain_db += (shape - shape[lit].mean()) * slope / shape_slope
    gain = np.exp(_NEPERS_PER_DB * np.minimum(gain_db, 100.0))
    gain /= gain[lit].mean()
    if gain_db[lit].max() - gain_db[lit].min() > _FLAT_DB:
        for _ in range(3):  # Newton steps
            output = power * gain
            mean_shape = (output * shape).sum() / output.sum()
            if abs(mean_shape) > 1e-9:
                gain *= np.exp(shape * np.log(power.sum() / output.sum()) / mean_shape)
    return gain


@kernel
def _through_fibre(
    t: Tables, row: int, center: Array, power: Array, level: Array, noise: Array, emitted: Array
) -> None:
    """Apply a fibre's loss and Raman gain to `level`, and add its nonlinear interference to `emitted`."""
    entering, length = _linear(-t.loss_in_db[row]), t.length_km[row]
    total_w, moment = 0.0, 0.0
    for i in range(len(center)):
        watts = 1e-3 * power[i] * level[i] * entering * (1 + noise[i])
        total_w, moment = total_w + watts, moment + watts * t.frequency_thz[center[i]]
    before, after, alpha, kept = 0.0, 0.0, -1.0, 1.0
    for i in range(len(center)):
        own = _NEPERS_PER_DB * t.by_center[t.attenuation[row], center[i]]
        if own != alpha:
            alpha = own
            kept = np.exp(-own * length)
        effective_km = (1 - kept) / alpha
        with_noise = level[i] * entering * (1 + noise[i])  # the noise that it carries interferes too
        part = t.weight[row] * (with_noise * effective_km) ** 2 * alpha / np.sqrt(t.by_center[t.beta2[row], center[i]])
        level[i] *= entering * kept
        if t.raman_slope[row] > 0:  # as in raman.py
            drain = t.raman_slope[row] * (total_w * t.frequency_thz[center[i]] - moment)
            part *= ((2 - drain / alpha) ** 2 + 2) / 6
            gain = np.exp(min(max(-drain * effective_km, -30.0), 30.0))
            before, after = before + power[i] * with_noise, after + power[i] * with_noise * gain
            level[i] *= gain
        emitted[i] += part
    level *= _linear(-t.loss_out_db[row]) * (before / after if after > 0 else 1.0)


@kernel
def _through_amplifier(
    t: Tables, row: int, center: Array, power: Array, psd: Array, slots: Array, level: Array, noise: Array
) -> None:
    """Apply an amplifier's gain, limited by its output power, to `level`, and add its ASE to `noise`."""
    inside = np.flatnonzero((center >= t.low_center[row]) & (center <= t.high_center[row]))
    entering = _linear(-t.loss_in_db[row])
    input_mw = power[inside] * level[inside] * entering * (1 + noise[inside])
    total_dbm, mean_dbm = -np.inf, 0.0
    if input_mw.sum() > 0:
        total_dbm = 10 * np.log10(input_mw.sum())
        mean_dbm = total_dbm - 10 * np.log10(slots[inside].sum() / 4)
    elif len(inside):  # only probes: take a full band of their PSD
        mean_dbm = 10 * np.log10(0.064 * entering * (psd[inside] * level[inside]).mean())
    figure = _linear(np.interp(mean_dbm, t.input_dbm, t.by_input[t.noise_figure[row]]))
    gain = entering * _linear(min(t.gain_db[row], t.output_max_dbm[row] - total_dbm) - t.loss_out_db[row])
    ripple_db, ripple = 0.0, 1.0
    for i in inside:
        own = t.by_center[t.noise_ripple[row], center[i]]
        if own != ripple_db:
            ripple_db = own
            ripple = _linear(own)
        noise[i] += figure * ripple * t.photon[center[i]] / (max(level[i] * entering, _FAINTEST) * psd[i])
        level[i] *= gain
    if t.shaped[row]:
        at = center[inside]
        ripples, shape = t.by_center[t.gain_ripple[row]][at], t.by_center[t.tilt_shape[row]][at]
        level[inside] *= _gain_shape(ripples, shape, t.frequency_thz[at], input_mw, t.slope_db_per_thz[row])


@kernel
def walk(
    t: Tables, hop_start: Array, center: Array, power: Array, psd: Array, slots: Array
) -> tuple[Array, Array, Array]:
    """Return each hop's ASE as an NSR, its factor on G², and its final level. `power` is the launch power in mW."""
    noise, emitted, levels = np.zeros(len(center)), np.zeros(len(center)), np.ones(len(center))
    for link in range(len(hop_start) - 1):
        on = slice(hop_start[link], hop_start[link + 1])
        level = levels[on]
        for row in range(t.start[link], t.start[link + 1] if len(level) else 0):
            if t.kind[row] == FIBRE:
                _through_fibre(t, row, center[on], power[on], level, noise[on], emitted[on])
            elif t.kind[row] == AMPLIFIER:
                _through_amplifier(t, row, center[on], power[on], psd[on], slots[on], level, noise[on])
            else:
                level *= _linear(-t.loss_in_db[row] - t.loss_out_db[row])
    return noise, emitted, levels
