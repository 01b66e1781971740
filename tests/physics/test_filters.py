"""Filter narrowing, against a simulated transmission."""

import numpy as np
import pytest
from scipy import special

import jesm
from jesm.physics.filters import penalty_db

BLOCKS, SYMBOLS, ROLL_OFF, EDGE_GHZ = 1024, 256, 0.15, 10.5


def simulated_snr_db(baud_gbd, width_ghz, filters, snr_db):
    """Cyclic blocks of QPSK at two samples a symbol, with noise added after each filter.

    The equaliser is as long as a block, and is trained by least squares on the symbols, knowing nothing of the line.
    """
    random = np.random.default_rng(0)
    symbols = random.choice([-1, 1], (BLOCKS, SYMBOLS, 2)) @ [1, 1j] / np.sqrt(2)
    frequency = np.fft.fftfreq(2 * SYMBOLS, 0.5)  # in baud rates
    edge = np.clip((np.abs(frequency) - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    signal = np.fft.ifft(np.fft.fft(np.kron(symbols, [1, 0])) * np.sqrt(2) * np.cos(np.pi / 2 * edge))
    sigma_ghz = EDGE_GHZ / 2.355
    switch = special.ndtr((width_ghz / 2 - frequency * baud_gbd) / sigma_ghz)
    switch -= special.ndtr((-width_ghz / 2 - frequency * baud_gbd) / sigma_ghz)
    for _ in range(max(filters, 1)):
        signal = np.fft.ifft(np.fft.fft(signal) * (switch if filters else 1))
        signal += random.normal(size=(*signal.shape, 2)) @ [1, 1j] * np.sqrt(10 ** (-snr_db / 10) / max(filters, 1) / 2)
    even, odd, wanted = (np.fft.fft(samples) for samples in (signal[:, ::2], signal[:, 1::2], symbols))
    equalised = np.zeros_like(wanted)
    for tone in range(SYMBOLS):
        heard = np.column_stack([even[:, tone], odd[:, tone]])
        equalised[:, tone] = heard @ np.linalg.lstsq(heard, wanted[:, tone])[0]
    return 10 * np.log10(1 / np.mean(np.abs(np.fft.ifft(equalised) - symbols) ** 2) - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("baud_gbd", "width_ghz", "filters", "threshold_db"),
    [(31.6, 50, 20, 15), (60.1, 75, 10, 15), (64, 75, 6, 8), (64, 75, 20, 15), (16, 25, 2, 15), (16, 25, 10, 11)],
)
def test_the_penalty_restores_the_threshold_in_a_simulation(baud_gbd, width_ghz, filters, threshold_db):
    extra_db = penalty_db(baud_gbd, ROLL_OFF, width_ghz, EDGE_GHZ, filters, threshold_db)
    assert extra_db > 0.2
    assert simulated_snr_db(baud_gbd, width_ghz, 0, threshold_db) == pytest.approx(threshold_db, abs=0.05)
    # The simulated penalty lies within 0.05 dB of ours.
    less, more = (simulated_snr_db(baud_gbd, width_ghz, filters, threshold_db + extra_db + db) for db in (-0.05, 0.05))
    assert less < threshold_db < more


@pytest.fixture
def three_hops(write):
    return {
        "network": write("links.csv", "source,target,length_km\nA,B,80\nB,C,80\nC,D,80\n"),
        "traffic": write("traffic.csv", "source,target,demand\nA,D,400\nA,B,400\n"),
        "modes": write("modes.csv", "baud_gbd,width_ghz,bitrate_gbps,threshold_db\n64,75,400,15\n"),
        "objective": "cost",
    }


def test_a_lightpath_passes_two_filters_a_hop(three_hops):
    plan = jesm.plan(**three_hops, filter_edge_ghz=EDGE_GHZ)
    assert sorted(plan.lightpaths["threshold_db"]) == pytest.approx([15.15, 15.40], abs=0.006)
    assert plan.summary["notes"] == []


def test_without_the_setting_a_note_says_what_matters(three_hops, write):
    plan = jesm.plan(**three_hops)
    assert plan.lightpaths["threshold_db"].tolist() == [15, 15]
    assert "would cost this plan's lightpaths up to 0.4 dB. Set filter_edge_ghz." in plan.summary["notes"][0]
    write("traffic.csv", "source,target,demand\nA,B,400\n")
    assert jesm.plan(**three_hops).summary["notes"] == []


def test_a_pair_that_the_filters_stop_is_told_so(three_hops):
    (short,) = jesm.plan(**three_hops, filter_edge_ghz=45).summary["shortfalls"]
    assert (short["target"], "filter narrowing costs" in short["reason"]) == ("D", True)
