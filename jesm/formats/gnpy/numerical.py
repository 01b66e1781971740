"""Approximate GNPy's numerical (generalised GN) model of nonlinear interference fast enough to check whole plans.

That model accounts for Raman scattering. Its `ggn_spectrally_separated` integrates over every pair of channels, which
takes minutes for one span of the C and L bands. GNPy's own remedy computes a few channels and interpolates their
interference, which holds only in a uniform comb. Here GNPy integrates a few *pairs* of an interfering channel and a
victim (the channel under test), and their ratio to its analytic GN model is interpolated. That ratio depends on the
baud rates, and smoothly on the distance and the interferer's frequency, but on no power except through the Raman
profile.
"""

import copy
from typing import Any

import numpy as np

from jesm.base.arrays import Array, db

_SPACING_HZ = 3e12  # between the interferers that are integrated
_DISTANCES = np.array([1.0, 2.0, 4.0, 16.0])  # multiples of the least spacing; past the last the ratio is constant
_SAME_DB = 0.05  # spans of one fibre share their ratios while their Raman gains differ by less
_PHASE_STEP_PER_M = 4e-5  # the integrals' step in phase mismatch; it resolves lengths up to 2π/step, or 157 km
_FEWEST_STEPS = 32
_ROLL_OFF = np.float64(0)  # GNPy divides by it, which a Python float would refuse


class NumericalModel:
    """A NumericalModel corrects the interference in each fibre, and reuses the ratios between alike spans."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], tuple[Array, Array]] = {}

    def correct(self, spectrum: Any, fibre: Any) -> None:
        """Add what the numerical model finds beyond the analytic one, which the fibre will add itself."""
        from gnpy.core.science_utils import NliSolver, RamanSolver

        entering = copy.deepcopy(spectrum)
        entering.apply_attenuation_db(fibre.params.con_in + fibre.params.att_in)
        raman, frequency = RamanSolver.calculate_stimulated_raman_scattering(entering, fibre), entering.frequency
        values = fibre.alpha(frequency), fibre.beta2(frequency), frequency, entering.baud_rate, raman.z
        key, loss_db = tuple(value.tobytes() for value in values), db(raman.loss_profile)
        if key not in self._known or np.abs(self._known[key][0] - loss_db).max() > _SAME_DB:
            self._known[key] = loss_db, _ratios(entering.baud_rate, fibre, raman)
        beyond = NliSolver._gn_analytic(entering, fibre) * (self._known[key][1] - 1)
        spectrum.add_nli(beyond @ entering.pch**2 * spectrum.pch)


def _ratios(baud_rate: Array, fibre: Any, raman: Any) -> Array:
    """Return the ratio of the numerical to the analytic interference, by [victim, interferer]."""
    frequency, ratios = raman.frequency, np.ones((len(baud_rate), len(baud_rate)))
    groups = {rate: np.flatnonzero(baud_rate == rate) for rate in np.unique(baud_rate).tolist()}
    for rate, group in groups.items():
        sampled = _samples(group, frequency[group])
        # These are the weights of a linear interpolation, by [interferer, sample].
        weight = np.column_stack([np.interp(frequency[group], frequency[sampled], row) for row in np.eye(len(sampled))])
        for victim_rate, victims in groups.items():
            apart = np.abs(frequency[victims, None] - frequency[group])
            if not apart.any():
                continue
            distances = apart[apart > 0].min() * _DISTANCES
            distances = distances[: np.searchsorted(distances, apart.max()) + 1]
            table = [[_ratio(fibre, raman, own, rate, victim_rate, hz) for hz in distances] for own in sampled]
            by_sample = np.array([np.interp(np.log(apart + 1), np.log(distances), row) for row in table])
            ratios[np.ix_(victims, group)] = np.einsum("svi,is->vi", by_sample, weight)
        ratios[group, group] = weight @ [_ratio(fibre, raman, own, rate, rate, 0.0) for own in sampled]
    return ratios


def _samples(channels: Array, frequency: Array) -> Array:
    """Choose the channels to integrate: the two outermost, and between them those nearest to an even grid."""
    grid = np.linspace(frequency[0], frequency[-1], 2 + int(np.ptp(frequency) / _SPACING_HZ))
    return np.unique(channels[np.abs(frequency[:, None] - grid).argmin(axis=0)])


def _ratio(fibre: Any, raman: Any, channel: int, rate: float, victim_rate: float, distance_hz: float) -> float:
    """Return the ratio of numerical to analytic interference from `channel` on a victim `distance_hz` below it.

    The integral is the one that GNPy would choose for this distance.
    """
    from gnpy.core.science_utils import NliSolver, StimulatedRamanScattering

    own_hz, rows = raman.frequency[channel], [channel, channel]
    alpha, beta2 = fibre.alpha([own_hz]).reshape(1), fibre.beta2([own_hz]).item()
    victim_hz = own_hz - distance_hz
    profile = StimulatedRamanScattering(None, raman.loss_profile[rows], own_hz + np.array([-1e9, 1e9]), raman.z)

    def step_hz(width_hz: float, offset_hz: float) -> float:
        """Return an integration step just short of dividing the width, so that GNPy's grid reaches the far edge."""
        steps = np.ceil(4 * np.pi**2 * abs(beta2) * width_hz * offset_hz / min(_PHASE_STEP_PER_M, alpha[0]))
        return float(width_hz / max(steps, _FEWEST_STEPS) * (1 - 1e-6))

    victim, interferer = (victim_hz, victim_rate, _ROLL_OFF), (own_hz, rate, _ROLL_OFF)
    pair = victim_hz, *victim, *interferer, step_hz(victim_rate / 2, distance_hz + rate / 2)
    fibre_terms = profile, alpha, beta2, 0.0, victim_hz
    if distance_hz <= NliSolver._frequency_offset_threshold(beta2, rate):
        numerical = NliSolver._generalized_psi(*pair, step_hz(rate, victim_rate / 2), *fibre_terms)
    else:
        numerical = NliSolver._fast_generalized_psi(*pair, *fibre_terms)
    effective_m = NliSolver.effective_length(alpha, fibre.params.length)
    analytic = NliSolver._psi(distance_hz, np.array([victim_rate, rate]), np.full(2, beta2), effective_m, 1 / alpha)
    return float(numerical / analytic[0, 1])
