import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp

import jesm
from jesm.base.arrays import Ragged, db
from jesm.physics import gn
from jesm.physics.line import Hops, launch_mw
from jesm.physics.snr import Physics
from jesm.settings import make_settings
from tests.formats.gnpy.files import needs_gnpy, saved
from tests.formats.gnpy.random_lines import RandomFiles
from tests.helpers import read

ALPHA_PER_KM = 0.2 * np.log(10) / 10


def physics_of(network, **settings):
    return Physics(read(network, **settings), make_settings({"network": network, **settings}))


@pytest.fixture
def link(write):
    return lambda km: write(f"{km}.csv", f"source,target,length_km\nA,B,{km}\n")


def random_load(physics, random, least_psd, most_psd, part):
    """Channels of 64 GBd in some of the places that the first link has."""
    open_slots = physics.allowed.passband[0] & physics.band.usable
    first = np.flatnonzero(open_slots[: len(open_slots) // 6 * 6].reshape(-1, 6).all(axis=1)) * 6
    first = np.sort(random.choice(first, max(1, round(part * len(first))), replace=False))
    ones = np.ones(len(first), dtype=np.int64)
    return Hops(0 * ones, 2 * first + 6, random.uniform(least_psd, most_psd, len(first)), 64.0 * ones, 6 * ones)


@pytest.mark.parametrize("part", [1.0, 0.5])
def test_the_response_follows_the_coupled_raman_equations(link, part):
    physics, still = (
        physics_of(link(100), bands=["C", "L"], baud_gbd=64, connector_loss_db=0, roadm_loss_db=0, **more)
        for more in ({}, {"raman_per_w_km_thz": 0})
    )
    hops = random_load(physics, np.random.default_rng(1), 8, 20, part)
    thz, launch_w, km = (
        physics.band.frequencies_thz[hops.center],
        launch_mw(hops.psd, 64) / 1e3,
        np.linspace(0, 100, 201),
    )
    coupling = 0.028 * (thz - thz[:, None])
    power_w = solve_ivp(
        lambda _, w: w * (coupling @ w - ALPHA_PER_KM), (0, 100), launch_w, t_eval=km, rtol=1e-9, atol=0
    ).y
    profile, lossy = power_w / launch_w[:, None], np.exp(-ALPHA_PER_KM * km)
    response = physics.line.respond(hops)
    gain = profile[:, -1] / lossy[-1]
    assert np.ptp(db(gain)) > 2 * part
    # The booster has a gain of 1 and the other amplifier of 100. Only the second's noise is divided by the Raman gain.
    assert response.ase / still.line.respond(hops).ase == pytest.approx((1 + 100 / gain) / 101, rel=1e-6)
    # By Parseval's theorem, what a wide channel does to others is proportional to the integral of its power squared.
    assert db(response.emitted) == pytest.approx(db(simpson(profile**2, x=km) / simpson(lossy**2, x=km)), abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("km", [10, 25, 50, 100])
@pytest.mark.parametrize("offset_ghz", [0, 75, 600])
def test_short_spans_follow_the_gn_integral(km, offset_ghz):
    alpha, beta2, length, step = ALPHA_PER_KM / 1e3, 21.7e-27, km * 1e3, (np.arange(1500) + 0.5) / 1500 - 0.5
    w = 4j * np.pi**2 * beta2 * np.outer(64e9 * step, 64e9 * step + offset_ghz * 1e9) - alpha
    integral = (np.abs(np.expm1(w * length) / w) ** 2).mean() * 64e9**2
    xi, effective = gn.xi_s2(0.2, 21.7) * gn.short_span_factor(0.2, km), -np.expm1(-alpha * length) / alpha
    closed_form = effective**2 * gn.overlap_hz2(xi, offset_ghz * 1e9, 64e9, 64e9)
    assert db(closed_form / integral) == pytest.approx(0, abs=0.6 if offset_ghz == 0 else 0.2)


def test_with_no_scattering_and_long_spans_it_is_realistic(link):
    shared = {"span_km": 200, "baud_gbd": 64, "raman_per_w_km_thz": 0}
    lightpaths = Ragged.of([[0]] * 20), np.zeros(20, dtype=np.int64), 18 * np.arange(20), np.linspace(5, 60, 20)
    wide, narrow = (
        physics_of(link(600), physics=name, **shared).noise(*lightpaths) for name in ("wideband", "realistic")
    )
    for cause, nsr in vars(narrow).items():
        assert getattr(wide, cause) == pytest.approx(nsr, rel=1e-9, nan_ok=True)


def assert_best_case_is_best(physics, random):
    for part in (0.0, 0.1, 0.5, 1.0):
        for least_psd, most_psd in ((5, 5), (1, 6)) if physics.allowed.power_limits else ((30, 30), (1, 40)):
            hops = random_load(physics, random, least_psd, most_psd, part)
            if any(launch_mw(hops.psd, 64).sum() > limit.most_mw[0] for limit in physics.allowed.power_limits):
                continue
            response, (ase, sci) = physics.line.respond(hops), physics.line.best_case(hops.center, least_psd, most_psd)
            assert (ase[0] <= response.ase * (1 + 1e-9)).all()
            assert (sci[0] <= response.received * response.emitted * (1 + 1e-9)).all()


def test_no_load_beats_the_best_case_of_a_plain_line(link):
    assert_best_case_is_best(physics_of(link(260), bands=["C", "L"], baud_gbd=64), np.random.default_rng(0))


@pytest.mark.slow
@needs_gnpy
@pytest.mark.parametrize("seed", range(12))
def test_no_load_beats_the_best_case_of_a_designed_line(tmp_path, seed):
    drawn = RandomFiles(seed)
    files = saved(tmp_path, drawn.network, drawn.equipment, drawn.side_files)
    physics = physics_of(**files, baud_gbd=64, physics=("realistic", "wideband")[seed % 2])
    assert_best_case_is_best(physics, drawn.random)


@pytest.mark.parametrize(
    ("settings", "noted"), [({"slots": 192}, False), ({"slots": 800}, True), ({"slots": 192, "span_km": 25}, True)]
)
def test_realistic_says_when_wideband_would_differ(link, settings, noted):
    plan = jesm.plan(link(400), baud_gbd=64, margin="excessive", effort=0.05, **settings)
    assert ("Set physics=wideband" in " ".join(plan.summary["assumptions"])) == noted
