"""Mode tables as data sheets have them: their headers, limits, penalties and devices."""

import json

import numpy as np
import pandas as pd
import pytest

import jesm
from tests.helpers import read


@pytest.fixture
def order(write):
    def order(km, modes, per_km=0.2, **settings):
        network = write("links.csv", f"source,target,length_km,attenuation_db_per_km\nA,B,{km},{per_km}\n")
        modes = modes if modes == "openroadm" else write("modes.csv", modes)
        traffic = write("traffic.csv", "source,target,demand\nA,B,400\n")
        return jesm.plan(network, modes=modes, traffic=traffic, objective="cost", **settings)

    return order


@pytest.mark.parametrize(
    "header",
    [
        "Mode,Data rate (Gb/s),Symbol rate (GBd),Channel spacing (GHz),OSNR tolerance (dB),CD tolerance (ps/nm)",
        "Mode,Line rate [Gbit/s],Baud rate (Gbaud),Spacing (GHz),Required OSNR (dB/0.1nm),Max dispersion (ps/nm)",
    ],
)
@pytest.mark.parametrize("limit", ["2400", "±2400", "+/- 2400 ps/nm"])
def test_a_data_sheets_headers_are_read(write, header, limit):
    inputs = read("ring4", modes=write("modes.csv", f"{header}\nzr,400,50,75,26,{limit}\n"))
    modes = inputs.modes
    assert (modes.bitrate_gbps[0], modes.baud_gbd[0], modes.slots[0], inputs.warnings) == (400, 50, 6, ())
    assert (modes.threshold_db[0], json.loads(modes.penalties[0])) == (
        pytest.approx(19.9794),
        {"cd_ps_per_nm": [[2400, 0]]},
    )


def test_a_mode_past_its_dispersion_is_not_ordered(order):
    table = "Mode,Bit rate (Gb/s),Symbol rate (GBd),Spacing (GHz),Required OSNR (dB),CD tolerance (ps/nm),Cost\n"
    plan = order(240, table + "short,400,60,75,26,2400,1\nlong,400,60,75,24,20000,1.6\n")
    assert (plan.lightpaths["mode"].tolist(), plan.summary["cost"]) == (["long"], 1.6)


def test_openroadm_has_the_catalogues_penalties(order):
    """690 km has 11,739 ps/nm, two ROADMs and six line amplifiers."""
    plan = order(690, "openroadm", 0.218, baud_gbd=[63.1])
    pdl_db, pmd_ps = np.sqrt(2 * 1.5**2 + 6 * 0.7**2), np.sqrt(8 * 3**2 + 690 * 0.04**2)
    assert (pmd_ps < 10, 2 < pdl_db < 4) == (True, True)
    penalties_db = 0.5 + 2.5
    assert plan.lightpaths["mode"].tolist() == ["200G 63.1GBd"] * 2
    assert plan.lightpaths["threshold_db"][0] == pytest.approx(16 - 10 * np.log10(63.1 / 12.5) + penalties_db, abs=1e-3)
    assert order(690, "openroadm", 0.218, baud_gbd=[63.1], roadm_pdl_db=0, amplifier_pdl_db=0).summary["cost"] == 2


def test_paper_physics_takes_only_openroadms_reach(order):
    plan = order(300, "openroadm", baud_gbd=[63.1], physics="paper")
    assert plan.lightpaths["threshold_db"].tolist() == pytest.approx([24 - 10 * np.log10(63.1 / 12.5)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "cell", "settings", "penalty_db"),
    [
        ("cd_penalty", "10000:1", {}, 0.6805),
        ("cd_penalty,max_cd_ps_per_nm", "10000:1,7000", {}, 0.6805),
        ("cd_penalty,max_cd_ps_per_nm", "10000:1,6000", {}, None),
        ("pmd_penalty", "10:1", {}, np.sqrt(5 * 9 + 400 * 0.04**2) / 10),
        ("pmd_penalty", "10:1", {"roadm_pmd_ps": 0, "amplifier_pmd_ps": 0, "pmd_ps_per_sqrt_km": 0.1}, 0.2),
        ("pdl_penalty", "1:0|3:2", {"roadm_pdl_db": 0, "amplifier_pdl_db": 1}, np.sqrt(3) - 1),
        ("max_pdl_db", "2.4", {}, None),
        ("max_pmd_ps", "7", {}, 0),
    ],
)
def test_a_penalty_counts_on_400_km(order, column, cell, settings, penalty_db):
    plan = order(400, f"baud_gbd,slots,bitrate_gbps,threshold_db,{column}\n32,4,400,8,{cell}\n", **settings)
    assert plan.lightpaths["threshold_db"].tolist() == pytest.approx(
        [] if penalty_db is None else [8 + penalty_db], abs=1e-3
    )


@pytest.mark.parametrize("cell", ["4000", "4000:0|x:1", "4000:-1", "4000:0|4000:1", "4000:0|"])
def test_a_bad_penalty_is_refused_by_row(order, cell):
    with pytest.raises(jesm.InputError, match=r"modes\.csv, row 2: .*cd_penalty"):
        order(400, f"baud_gbd,slots,bitrate_gbps,threshold_db,cd_penalty\n32,4,400,8,{cell}\n")


def test_the_order_list_names_devices(order, tmp_path):
    plan = order(80, "mode,transceiver,baud_gbd,slots,bitrate_gbps,threshold_db\nm,=Card,32,4,400,8\n")
    plan.save(tmp_path / "plan")
    assert plan.lightpaths["transceiver"].tolist() == ["=Card"]
    assert pd.read_csv(tmp_path / "plan" / "transceivers.csv")["transceiver"].tolist() == ["'=Card"] * 2
    for modes, limit_gbd in (("openroadm", 64), (None, 17)):
        table = read("ring4", modes=modes).modes
        assert (table.device == table.device[0]).tolist() == (table.baud_gbd < limit_gbd).tolist()
