"""GNPy's numerical model of interference under Raman scattering, made affordable for whole plans.

It takes a tenth of a second for each channel of each span. GNPy's own remedy computes a few channels and interpolates
their interference, which holds only in a uniform comb. Here their *ratio* to GNPy's analytic model is interpolated,
separately for each baud rate, since that varies smoothly also where powers and neighbours differ.
"""

import copy
from typing import Any

import numpy as np

from jesm.base.arrays import Array

_SPACING_HZ = 1.5e12  # between the channels that are computed
_SAME_DB = 0.3  # a span of the same fibre whose powers differ by less has the same ratios


class NumericalModel:
    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], tuple[Array, Array]] = {}

    def correct(self, spectrum: Any, fibre: Any) -> None:
        """Add what the numerical model finds beyond the analytic one, which the fibre will add itself."""
        from gnpy.core.science_utils import NliSolver

        entering = copy.deepcopy(spectrum)
        entering.apply_attenuation_db(fibre.params.con_in + fibre.params.att_in)
        analytic = NliSolver.compute_nli(entering, None, fibre)
        values = (
            fibre.alpha(entering.frequency),
            fibre.beta2(entering.frequency),
            entering.frequency,
            entering.baud_rate,
        )
        key = (
            fibre.params.length,
            float(fibre.gamma()),
            str(fibre.params.lumped_losses),
            *(v.tobytes() for v in values),
        )
        if key not in self._known or np.abs(self._known[key][0] - entering.pch_dbm).max() > _SAME_DB:
            self._known[key] = entering.pch_dbm, _ratios(entering, fibre, analytic)
        spectrum.add_nli(analytic * (self._known[key][1] - 1) * spectrum.pch / entering.pch)


def _ratios(spectrum: Any, fibre: Any, analytic: Array) -> Array:
    from gnpy.core.info import create_arbitrary_spectral_information
    from gnpy.core.parameters import NLIParams, SimParams
    from gnpy.core.science_utils import NliSolver, RamanSolver

    frequency, baud_rate = spectrum.frequency, spectrum.baud_rate
    groups = [np.flatnonzero(baud_rate == rate) for rate in np.unique(baud_rate)]
    computed = [_samples(group, frequency[group]) for group in groups]
    if len(frequency) < 3:  # GNPy fits a curve through the channels, so it gets two faint ones more
        faint = frequency[-1] + spectrum.slot_width[-1] / 2 + np.array([7e9, 21e9])
        spectrum = spectrum + create_arbitrary_spectral_information(faint, 1e-15, 12.5e9, 100.0, slot_width=12.5e9)
    before = SimParams._shared_dict["nli_params"]
    channels = (np.sort(np.concatenate(computed)) + 1).tolist()
    SimParams._shared_dict["nli_params"] = NLIParams("ggn_spectrally_separated", computed_channels=channels)
    try:
        numerical = NliSolver.compute_nli(
            spectrum, RamanSolver.calculate_stimulated_raman_scattering(spectrum, fibre), fibre
        )
    finally:
        SimParams._shared_dict["nli_params"] = before
    ratios = np.ones(len(frequency))
    for group, own in zip(groups, computed, strict=True):
        ratios[group] = np.interp(frequency[group], frequency[own], numerical[own] / analytic[own])
    return ratios


def _samples(channels: Array, frequency: Array) -> Array:
    """The two outermost, and between them those nearest to an even grid."""
    grid = np.linspace(frequency[0], frequency[-1], 2 + int(np.ptp(frequency) / _SPACING_HZ))
    return np.unique(channels[np.abs(frequency[:, None] - grid).argmin(axis=0)])
