import math

import numpy as np
import pytest
from scipy import optimize, special

import jesm
from tests.helpers import read


def test_realistic_snr_against_a_span_by_span_sum(write):
    """The model as docs/model.md writes it, in SI units and plain loops."""
    links = write(
        "links.csv", "source,target,length_km,attenuation_db_per_km,noise_figure_db\nA,B,250,0.22,6\nB,C,70,0.19,5"
    )
    plan = jesm.plan(links, slots=30, power="per_lightpath", design_margin_db=1)
    fibre = {frozenset("AB"): (3, 250 / 3, 0.22, 6), frozenset("BC"): (1, 70, 0.19, 5)}
    rows = list(plan.lightpaths.itertuples())

    def overlap(xi, offset, own, other):
        return sum(2 / xi * special.spence(1 - 1j * xi * own / 2 * (other / 2 + s * offset)).imag for s in (1, -1))

    for p in rows:
        psd, nu = p.psd_uw_per_ghz * 1e-15, p.center_thz * 1e12
        signal_share = 1.0
        for hop in zip(p.path, p.path[1:], strict=False):
            spans, km, loss, figure = fibre[frozenset(hop)]
            alpha, gamma = loss * math.log(10) / 1e4, 1.3e-3 * (nu / 192.5e12) ** 2.5
            xi = 4 * math.pi**2 * 21.7e-27 / alpha
            kappa = 64 / 27 * (gamma * (1 - math.exp(-alpha * km * 1e3)) / alpha) ** 2 * 10 ** (-2 * 0.025)
            gains = 10**1.8 + spans * 10 ** ((km * loss + 0.5) / 10)
            noise = gains * 10 ** (figure / 10) * 6.62607015e-34 * nu / 2
            for q in rows:
                if hop in zip(q.path, q.path[1:], strict=False):
                    coupling = overlap(xi, (q.center_thz - p.center_thz) * 1e12, p.baud_gbd * 1e9, q.baud_gbd * 1e9)
                    noise += spans * kappa * (1 if q is p else 2) * coupling * psd * (q.psd_uw_per_ghz * 1e-15) ** 2
            signal_share /= 1 + noise / psd
        nsr = 1 / signal_share - 1 + (10**-4 + 10**-3.8) * p.baud_gbd / 12.5
        assert p.snr_db == pytest.approx(-10 * math.log10(nsr), abs=1e-6)
    parts = plan.lightpaths[["snr_ase_db", "snr_sci_db", "snr_xci_db", "snr_transceiver_db"]]
    assert (10 ** (-parts / 10)).sum(axis=1).to_numpy() == pytest.approx(10 ** (-plan.lightpaths["snr_db"] / 10))


def test_the_mode_table_follows_from_hard_decision_capacity():
    def ber(snr, order):
        """Exact, for Gray-mapped square QAM: two independent PAM signals."""
        levels = math.isqrt(order)
        edges = np.concatenate([[-np.inf], np.arange(2 - levels, levels, 2), [np.inf]])
        sent, gray = np.arange(1 - levels, levels, 2), [n ^ (n >> 1) for n in range(levels)]
        chance = np.diff(special.ndtr((edges - sent[:, None]) / math.sqrt((order - 1) / 3 / snr)), axis=1)
        wrong = np.array([[(a ^ b).bit_count() for b in gray] for a in gray])
        return (chance * wrong).sum() / levels / math.log2(levels)

    def threshold_db(gbps, order):
        def spare(snr_db):
            p = ber(10 ** (snr_db / 10), order)
            return 1 - (special.entr(p) + special.entr(1 - p)) / math.log(2) - 1.05 * gbps / (64 * math.log2(order))

        return optimize.brentq(spare, -10, 40) if spare(40) > 0 else math.inf

    modes = read("ring4").modes
    assert sorted(set(zip(modes.baud_gbd, modes.slots, strict=True))) == [(16, 2), (32, 4), (64, 6)]
    assert sorted(set(modes.bitrate_gbps * 32 / modes.baud_gbd)) == list(range(50, 376, 25))
    for name, baud, gbps, threshold in zip(
        modes.name, modes.baud_gbd, modes.bitrate_gbps, modes.threshold_db, strict=True
    ):
        ideal, order = min((threshold_db(gbps * 32 / baud, order), order) for order in (4, 16, 64, 256))
        assert threshold == pytest.approx(ideal + 2.25, abs=0.0051)
        assert name.startswith("QPSK" if order == 4 else f"{order}QAM")
