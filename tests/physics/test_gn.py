import numpy as np
import pytest
from scipy import integrate, special

from jesm.physics import gn
from tests.helpers import case_of

XI = gn.xi_s2(0.2, 21.7)


def test_inverse_tangent_integral_is_the_dilogarithm():
    x = np.concatenate([-np.geomspace(1e-4, 1e6, 50), [0], np.geomspace(1e-4, 1e6, 200)])
    assert gn.inverse_tangent_integral(x) == pytest.approx(special.spence(1 - 1j * x).imag, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("own", "other", "offset"), [(16, 16, 0), (64, 64, 0), (16, 16, 25), (32, 64, 62.5), (130, 16, 400)]
)
def test_closed_form_equals_the_numerical_integral(own, other, offset):
    def integrand(y, x):
        return 1 / (1 + (XI * 1e18 * x * y) ** 2)

    half, _ = integrate.dblquad(integrand, 0, own / 2, offset - other / 2, offset + other / 2, epsrel=1e-8)
    assert gn.overlap_hz2(XI, offset * 1e9, own * 1e9, other * 1e9) == pytest.approx(2 * half * 1e18, rel=1e-6)


@pytest.mark.parametrize(
    ("own", "other", "offset", "expected"),
    [
        (16, 16, 25, 4.39940e23),
        (16, 16, 50, 2.38084e23),
        (16, 16, 1000, 1.28644e22),
        (32, 32, 50, 5.11005e23),
        (64, 64, 75, 7.24098e23),
        (16, 64, 50, 1.07742e24),
        (64, 16, 50, 2.54958e23),
    ],
)
def test_xci_reference_values(own, other, offset, expected):
    medium = case_of("ring4", physics="paper").physics.medium
    index = {16: 0, 32: 1, 64: 2}
    per_span = medium.strength[0] / 4 * medium.xci[0, index[own], index[other], round(offset / 6.25)]
    assert per_span * 1e30 == pytest.approx(expected, rel=1e-5)


def test_ase_reference_value():
    ase = gn.ase_w_per_hz(20, 5, paper=True)
    assert ase * 1e17 == pytest.approx(3.99321, rel=1e-5)
    assert 10 * np.log10(25e-15 / ase) == pytest.approx(27.966, abs=1e-3)
