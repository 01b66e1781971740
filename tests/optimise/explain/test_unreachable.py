import json
import re
from itertools import pairwise

import pytest

import jesm
from tests.exhaustive import Cable, Mode, Tiny
from tests.formats.samples import fibre, gnpy_equipment

LINKS = "source,target,length_km\nA,B,100\nB,C,100\n"
HEADER = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,max_cd_ps_per_nm\n"


def reason_of(network, **settings):
    with pytest.warns(UserWarning, match="No plan exists"):
        return jesm.plan(network, slots=16, **settings).summary["reason"]


def test_noise_is_named_with_how_much_is_lacking(tmp_path):
    """The mode bears the noise of 450 km, and 900 km have 3 dB more."""
    tiny = Tiny(
        [Cable("A", "B", 400), Cable("B", "C", 500)], [Mode("m", 1, 100, 1, 400)], {("A", "C"): 1}, {"slots": 2}
    )
    reason = tiny.plan(tmp_path).summary["reason"]
    assert "A → C (900 km): noise leaves the SNR 3.0 dB short. Set regenerators=any" in reason
    assert "(500 km): noise" in (reason := tiny.plan(tmp_path, regenerators="any").summary["reason"])
    assert "Add a node for a regenerator" in reason


def test_dispersion_is_named_with_its_limit(write):
    links, modes = write("links.csv", LINKS), write("modes.csv", HEADER + "zr,32,4,100,5,2400\n")
    reason = reason_of(links, modes=modes)
    found = re.search(r"A → C \(200 km\): dispersion of ([\d,]+) ps/nm against a limit of 2,400", reason)
    assert float(found[1].replace(",", "")) == pytest.approx(200 * 17, rel=0.01)
    assert "Set regenerators=any, or add a mode that tolerates more dispersion." in reason
    assert jesm.plan(links, modes=modes, slots=16, regenerators="any", margin="excessive").summary["status"] == "ok"


@pytest.mark.parametrize(
    ("kind", "roadm", "limit", "named"),
    [
        ("pmd", {"pmd": 10e-12}, 15, "PMD of 17.3 ps against a limit of 15.0"),
        ("pdl", {"pdl": 1}, 1.5, "PDL of 1.73 dB against a limit of 1.50"),
    ],
)
def test_polarisation_effects_are_named(write, kind, roadm, limit, named):
    """Three nodes add up to √3 times what one has, and two to √2 times."""
    elements = [{"uid": site, "type": "Roadm"} for site in "ABC"]
    elements += [{"uid": f"trx {site}", "type": "Transceiver"} for site in "ABC"]
    elements += [fibre(uid, 50, pmd_coef=0) for uid in ("AB", "BA", "BC", "CB")]
    chain = ["trx A", "A", "AB", "B", "trx B", "B", "BC", "C", "trx C", "C", "CB", "B", "BA", "A", "trx A"]
    network = {"elements": elements, "connections": [{"from_node": a, "to_node": b} for a, b in pairwise(chain)]}
    equipment = gnpy_equipment()
    equipment["Roadm"] = [{"target_pch_out_db": -20, **roadm}]
    equipment["Transceiver"] = equipment["Transceiver"][:1]
    equipment["Transceiver"][0]["mode"][0] |= {"OSNR": 10, "penalties": [{kind: limit, "penalty_value": 0.5}]}
    reason = reason_of(write("net.json", json.dumps(network)), modes=write("equipment.json", json.dumps(equipment)))
    assert f"A → C (100 km): {named}" in reason
    assert "A → B" not in reason
    assert f"Set regenerators=any, or add a mode that tolerates more {kind.upper()}." in reason


def test_a_pair_that_is_out_of_reach_by_a_hair_gets_the_verdict_that_its_reason_has(write):
    """The searches' estimate has it 0.02 dB over its threshold, and the proof 0.01 dB under."""
    modes = write("modes.csv", "mode,baud_gbd,slots,bitrate_gbps,threshold_db,tx_osnr_db\na,16,3,100,6,36\n")
    links = write("links.csv", "source,target,length_km\nA,B,1273\nB,C,118\nC,A,0\n")
    settings = {"gamma_per_w_km": 100, "power": "per_lightpath", "psd_uw_per_ghz": 35, "margin": "excessive"}
    traffic = write("traffic.csv", "source,target,demand\nA,B,100\n")
    with pytest.warns(UserWarning, match="No plan exists. Out of reach"):
        jesm.plan(links, modes=modes, traffic=traffic, slots=56, protection="link", **settings)
