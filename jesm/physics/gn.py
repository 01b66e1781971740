"""These are the closed forms of the Gaussian-noise model for one span, in SI units.

SCI and XCI are self- and cross-channel nonlinear interference. The flag `paper` selects the forms of the paper that
JESM implements, as `physics: paper` does.
"""

from typing import Any

import numpy as np

from jesm.base.arrays import Array, undb

PLANCK = 6.62607015e-34
LIGHT_M_PER_S = 299_792_458.0
REFERENCE_THZ = 192.5
# γ ∝ ν / A_eff(ν), and a standard single-mode fibre's effective area shrinks as ν^-1.5.
GAMMA_EXPONENT = 2.5
# |β2| in ps²/km for a dispersion of 1 ps/nm/km at 1550 nm.
BETA2_PER_DISPERSION = 1550e-9**2 / (2 * np.pi * LIGHT_M_PER_S) * 1e21

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def inverse_tangent_integral(x: Any) -> Array:
    """Evaluate Ti(x) = Im Li2(ix) = ∫₀ˣ arctan(t)/t dt, to 1e-11.

    Ti(x) = Ti(1/x) + (π/2)·ln x folds the argument into [0, 1], where 8-point quadrature suffices.
    That is quicker than `scipy.special.spence`, and spares every job the import.
    """
    size = np.abs(np.asarray(x, dtype=float))
    large = np.maximum(size, 1.0)
    folded = np.minimum(size, 1 / large)
    inner = sum(w / (t + 1) * np.arctan(folded * ((t + 1) / 2)) for t, w in zip(_NODES, _WEIGHTS, strict=True))
    return np.sign(x) * (inner + np.pi / 2 * np.log(large))


def alpha_per_m(attenuation_db_per_km: Any) -> Array:
    """Return the power attenuation coefficient α."""
    return np.asarray(attenuation_db_per_km) * np.log(10) / 1e4


def xi_s2(attenuation_db_per_km: Any, beta2_ps2_per_km: Any) -> Array:
    """Return ξ = 4π²|β2|/α."""
    return 4 * np.pi**2 * np.abs(beta2_ps2_per_km) * 1e-27 / alpha_per_m(attenuation_db_per_km)


def overlap_hz2(xi: Any, offset_hz: Any, baud_hz: Any, other_baud_hz: Any) -> Array:
    """Return F, the integral of 1/(1 + (ξxy)²) over a signal's band and that of another `offset_hz` away.

    With κ, SCI is κ·F(0, R, R) and XCI is 2κ·F(Δf, R, R').
    """
    half = xi * baud_hz / 2
    upper = inverse_tangent_integral(half * (other_baud_hz / 2 + offset_hz))
    return 2 / xi * (upper + inverse_tangent_integral(half * (other_baud_hz / 2 - offset_hz)))


def kappa(gamma_per_w_km: Any, attenuation_db_per_km: Any, length_km: Any, paper: bool) -> Array:
    """Return the strength κ of the nonlinear interference: 3γ²/α² in the paper, (64/27)·γ²·L_eff² otherwise."""
    gamma, alpha = np.asarray(gamma_per_w_km) / 1e3, alpha_per_m(attenuation_db_per_km)
    if paper:
        return 3 * (gamma / alpha) ** 2
    return 64 / 27 * (gamma * np.expm1(-alpha * length_km * 1e3) / alpha) ** 2


def ase_w_per_hz(gain_db: Any, noise_figure_db: Any, paper: bool) -> Array:
    """Return one amplifier's ASE in one polarisation: (G − 1)·n_sp·hν in the paper, G·NF·hν/2 otherwise."""
    gain = undb(gain_db)
    return (gain - 1 if paper else gain / 2) * undb(noise_figure_db) * PLANCK * REFERENCE_THZ * 1e12


def short_span_factor(attenuation_db_per_km: Any, length_km: Any) -> Array:
    """Return tanh(αL/2), the factor that corrects ξ for a short span.

    Three digits are plenty, and let spans of like length share a table.
    """
    return np.maximum(np.round(np.tanh(alpha_per_m(attenuation_db_per_km) * length_km * 500), 3), 0.001)
