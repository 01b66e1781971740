import numpy as np
import pytest

import jesm
from tests.helpers import read

BANDS = [
    {"name": "low", "low_thz": 188.0, "high_thz": 188.6, "noise_figure_db": 8},
    {"name": "high", "low_thz": 193.0, "high_thz": 193.3},
]
QUICK = {"bands": BANDS, "baud_gbd": 64, "effort": 0.05}


def test_each_band_has_its_edges_its_noise_figure_and_the_load(write):
    links = write("l.csv", "source,target,length_km\nA,B,300\n")
    table = jesm.plan(links, load=0.5, raman_per_w_km_thz=0, **QUICK).lightpaths
    low, high = (table[(table["band"] == band["name"]) & (table["source"] == "A")] for band in BANDS)
    assert (len(low), len(high)) == (4, 2)
    assert low["center_thz"].between(188.0375, 188.5625).all()
    assert high["center_thz"].between(193.0375, 193.2625).all()
    noisier_db, quieter_db = (part["snr_ase_db"] + 10 * np.log10(part["center_thz"]) for part in (low, high))
    assert quieter_db.mean() - noisier_db.mean() == pytest.approx(3)


def test_a_link_keeps_to_its_bands(write):
    links = write("l.csv", "source,target,length_km,bands\nA,B,100,\nB,C,100,high\n")
    traffic = write("t.csv", "source,target,demand\nA,B,5\nA,C,1\nB,C,1\n")  # more than one band holds from A to B
    table = jesm.plan(links, traffic=traffic, **QUICK).lightpaths
    through_c = (table["source"] == "C") | (table["target"] == "C")
    assert set(table["band"][through_c]) == {"high"}
    assert "low" in set(table["band"][~through_c])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bands": ["L", {"name": "S", "low_thz": 197, "high_thz": 202}]}, "holds up to 15 THz"),
        ({"bands": ["C", {"name": "X", "low_thz": 196, "high_thz": 197}]}, "'C' and 'X' overlap"),
        ({"bands": ["C", "L"], "slots": 100}, "bands and slots"),
        ({"bands": ["C", "L"]}, "names the band 'Q'"),
    ],
)
def test_refusals(write, settings, message):
    with pytest.raises(jesm.InputError, match=message):
        read(write("l.csv", "source,target,length_km,bands\nA,B,100,Q\n"), **settings)
