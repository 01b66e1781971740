"""Readings correct each link's noise, and each route's margin covers what is still unknown."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.physics import regression
from tests.formats.gnpy.files import needs_gnpy

NODES = "ABCDE"
LINKS = pd.DataFrame({"source": [*NODES[:-1]], "target": [*NODES[1:]], "length_km": [300, 420, 180, 500]})
MODES = pd.DataFrame({"mode": ["m"], "baud_gbd": 32, "slots": 4, "bitrate_gbps": 100, "threshold_db": 8})
SETTINGS = {"modes": MODES, "slots": 96}


def channels(*paths):
    centers = [193.15 + 0.05 * place for place in range(len(paths))]
    return pd.DataFrame(
        {"path": [">".join(path) for path in paths], "center_thz": centers, "mode": "m", "launch_dbm": 0}
    )


def evaluated(table, links=LINKS, **settings):
    return jesm.evaluate(links, table, **SETTINGS | settings)


def read_on(links, table, count):
    """Give the first channels the SNRs that they have on these links, as readings."""
    return table.assign(measured_snr_db=evaluated(table, links)["snr_db"].where(table.index < count))


def test_a_noisy_link_is_found_and_an_unmeasured_one_keeps_a_wide_margin(tmp_path):
    true_links = LINKS.assign(noise_figure_db=[5, 8, 5, 5])
    table = read_on(true_links, channels("AB", "AB", "BC", "BC", "ABC", "BC", "AB", "DE"), 5)
    found, true_db = evaluated(table), evaluated(table.drop(columns="measured_snr_db"), true_links)["snr_db"]
    assert found["snr_db"][:5].tolist() == pytest.approx(true_db[:5].tolist(), abs=1e-5)
    assert found["snr_db"][5:7].tolist() == pytest.approx(true_db[5:7].tolist(), abs=0.25)
    assert found["model_margin_db"][5:7].max() < 0.7 * found["model_margin_db"][7]
    assert found["threshold_db"].tolist() == pytest.approx((8 + found["model_margin_db"]).tolist())
    jesm.plan(LINKS, lit=table, objective="cost", gbps_per_unit=1, effort=0.1, **SETTINGS).save(tmp_path)
    links = pd.read_csv(tmp_path / "calibration.csv").set_index(["source", "target"])
    assert (links["correction_db"].idxmax(), links["readings"]["B", "C"], links["readings"]["C", "B"]) == (
        ("B", "C"),
        3,
        0,
    )
    assert links["uncertainty_db"]["B", "C"] < links["uncertainty_db"]["C", "B"]


def test_fewer_readings_and_more_confidence_give_wider_margins():
    table = channels(*["AB"] * 12)
    margins_db = [
        evaluated(read_on(LINKS, table, count), confidence=0.99)["model_margin_db"][11] for count in (0, 1, 3, 11)
    ]
    assert margins_db == sorted(margins_db, reverse=True)
    assert 1.9 < margins_db[0] < 2.6  # 2.33 standard deviations of 1 dB, less the transceivers' share, with the scatter
    lower_db = evaluated(table, confidence=0.9)["model_margin_db"][11]
    assert lower_db == pytest.approx(margins_db[0] * 1.2816 / 2.3263, abs=0.02)
    assert "model_margin_db" not in evaluated(table)


def test_scatter_between_channels_stays_in_the_margin():
    table = read_on(LINKS, channels(*["AB"] * 20), 20)
    scattered = table.assign(measured_snr_db=table["measured_snr_db"] + np.tile([1.0, -1.0], 10))
    assert evaluated(table)["model_margin_db"][0] < 1.2
    assert evaluated(scattered)["model_margin_db"][0] > 2.2


def test_readings_in_one_band_leave_the_other_a_wider_margin():
    table = channels(*["AB"] * 7).assign(center_thz=[191.5, 192.4, 193.3, 194.2, 195.1, 196.0, 188.0])
    both = {"modes": MODES, "bands": ["C", "L"]}
    true_db = jesm.evaluate(LINKS, table, **both)["snr_db"]
    margin_db = jesm.evaluate(LINKS, table.assign(measured_snr_db=true_db[:6]), **both)["model_margin_db"]
    assert margin_db[6] > 1.3 * margin_db[0]


@pytest.mark.parametrize("error_db", [-7.0, 7.0])
def test_an_outlier_is_named_and_changes_no_other_channel(error_db):
    table = read_on(LINKS, channels("AB", "AB", "AB", "ABC", "BC", "BC", "ABC"), 6).assign(name=[*"abcdefg"])
    clean = evaluated(table.assign(measured_snr_db=table["measured_snr_db"].drop(1)))
    table.loc[1, "measured_snr_db"] += error_db
    with pytest.warns(UserWarning, match=rf"left out of the fit: 'b' \(A → B at 193.2 THz\) by \{error_db:+.1f} dB\."):
        found = evaluated(table)
    assert found["snr_db"].drop(1).tolist() == pytest.approx(clean["snr_db"].drop(1).tolist(), abs=1e-3)
    assert found["snr_db"][1] == pytest.approx(clean["snr_db"][1] + min(error_db, 0), abs=1e-2)


def test_the_errors_of_channels_left_out_are_those_of_fitting_without_them():
    random = np.random.default_rng(0)
    slopes, observed = random.normal(size=(6, 4)), random.normal(size=6)
    found = regression.left_out_errors(np.linalg.inv(slopes @ slopes.T + 0.3 * np.eye(6)), observed)
    for row in range(6):
        others, values = np.delete(slopes, row, axis=0), np.delete(observed, row)
        weights = np.linalg.solve(others.T @ others + 0.3 * np.eye(4), others.T @ values)
        assert found[row] == pytest.approx(observed[row] - slopes[row] @ weights)


def test_the_margins_hold_on_lines_whose_amplifiers_and_fibres_differ():
    paths = [NODES[low : high + 1] for low, high in permutations(range(5), 2) if low < high] * 2
    table, beyond = channels(*paths), 0
    for seed in range(15):
        random = np.random.default_rng(seed)
        errors = {"noise_figure_db": 5 + random.normal() * 0.7 + random.normal(size=4)}
        links = LINKS.assign(**errors, gamma_per_w_km=1.3 * random.lognormal(0, 0.08, 4))
        true_db = evaluated(table, links)["snr_db"]
        measured_db = (true_db + random.normal(0, 0.2, len(table))).where(random.permutation(len(table)) < 6)
        found = evaluated(table.assign(measured_snr_db=measured_db))[measured_db.isna()]
        beyond += (found["snr_db"] - found["model_margin_db"] > true_db[measured_db.isna()]).sum()
    assert beyond <= 0.02 * 15 * 14


@needs_gnpy
@pytest.mark.slow
def test_new_lightpaths_work_on_the_line_that_gnpy_simulates(tmp_path):
    from scripts.bench.live import one_draw
    from scripts.bench.true_line import write_line

    cables = [("A", "B", 250.0), ("B", "C", 330.0), ("A", "C", 410.0)]
    told = write_line(tmp_path / "planned", cables) | {"baud_gbd": [32], "slots": 96, "effort": 0.1}
    lit = jesm.plan(**told, objective="cost", gbps_per_unit=500, design_margin_db=4).lightpaths
    new = one_draw(tmp_path, cables, told, lit, seed=0)
    assert len(new) > 50
    assert (new["snr_db"] - new["true_db"]).abs().max() < new["model_margin_db"].min() < 1.3
