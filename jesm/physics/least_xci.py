"""This module bounds from below the cross-channel interference (XCI) on a link, wherever its carriers lie.

Let carrier i have the baud rate R_i and the XCI x_i, all at one PSD. The bound is linear in the carriers:

    Σ R_i · x_i  ≥  Σ R_i · slope(R_i)  −  offset

It treats the carriers as electric charges. Their mutual XCI is at least their energy under a convex kernel h. Such a
kernel is positive definite (Pólya's criterion), so the difference between the carriers and any trial distribution has
no negative energy. docs/ceiling.md has the proof. Distances are in half slots, as in the medium's table.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array

_LEVELLING_TURNS = 40  # each brings the trial distribution's potential closer to a constant
_ROUNDING = 1e-9


class LeastXci(NamedTuple):
    """This is the bound for a trial distribution of 1 GBd in all, in the units of the medium's table.

    For a trial distribution of B GBd, slope(R) = 2·B·potential − R·at_zero, and offset = B²·energy. That bound holds
    for any load, and is tightest for a load of B. Each array has an entry for each kind of fibre.
    """

    potential: Array  # the least, over all centres
    at_zero: Array  # h(0)
    energy: Array

    def slope(self, trial_gbd: Array, baud_gbd: Array) -> Array:
        """Return the slopes by [kind of fibre, carrier]."""
        return (2 * trial_gbd * self.potential)[:, None] - np.outer(self.at_zero, baud_gbd)

    def offset(self, trial_gbd: Array) -> Array:
        return trial_gbd**2 * self.energy


def least_xci(xci: Array, baud_gbd: Array, width: Array, slots: int, pitch: int) -> LeastXci:
    """Work out the bound for carriers of these baud rates and widths, anywhere in a band of so many slots.

    `xci` is by [kind of fibre, carrier, its neighbour, distance]. The bound is tightest if the carriers' centres are
    about `pitch` apart. The band must have room for two of them.
    """
    centres = 2 * (slots - int(width.min())) + 1
    kernel = _kernel(xci[..., :centres], baud_gbd, width, pitch)
    trial, mean_kernel = np.full(centres, 1 / centres), kernel.mean(axis=0)
    for _ in range(_LEVELLING_TURNS if mean_kernel[0] > 0 else 0):  # a linear fibre has nothing to level
        trial /= _potential(mean_kernel / mean_kernel[0], trial) ** 2
        trial /= trial.sum()
    potential = _potential(kernel, trial)
    return LeastXci(potential.min(axis=1) * (1 - _ROUNDING), kernel[:, 0], potential @ trial)


def _kernel(xci: Array, baud_gbd: Array, width: Array, pitch: int) -> Array:
    """Return a convex, falling h, by [kind of fibre, distance], such that R_s·x_st + R_t·x_ts ≥ 2·R_s·R_t·h.

    Here x_st is what a carrier s suffers from a carrier t, at any distance at which the two do not overlap.
    """
    per_gbd = xci / baud_gbd[:, None]
    is_apart = np.arange(xci.shape[-1]) >= (width[:, None] + width)[..., None]
    nearest = 2 * int(width.min())
    least = np.where(is_apart, (per_gbd + per_gbd.swapaxes(1, 2)) / 2, np.inf).min(axis=(1, 2))[:, nearest:]
    least = np.minimum.accumulate(least, axis=1)
    # h is summed from the far end, in steps that are no larger than those of `least`, and that shrink with distance.
    step = np.minimum.accumulate(-np.diff(least, append=least[:, -1:]), axis=1)
    # Within the pitch h is a straight line, since a higher h(0) would only weaken the bound.
    at_pitch = step[:, [np.clip(pitch - nearest, 0, step.shape[1] - 1)]]
    step = np.minimum(np.pad(step, ((0, 0), (nearest, 0)), "edge"), at_pitch)
    return least[:, -1:] + step[:, ::-1].cumsum(axis=1)[:, ::-1]


def _potential(kernel: Array, trial: Array) -> Array:
    """Return Σ trial(f′)·h(|f − f′|) at every centre f, by a circular convolution of twice the length."""
    circular = np.concatenate([kernel, kernel[..., -1:], kernel[..., :0:-1]], axis=-1)
    size = circular.shape[-1]
    return np.fft.irfft(np.fft.rfft(circular) * np.fft.rfft(trial, size), size)[..., : len(trial)]
