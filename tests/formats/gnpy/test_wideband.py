import copy

import numpy as np
import pytest

import jesm
from jesm.commands.crosscheck import compare
from jesm.formats.gnpy import library
from jesm.formats.gnpy.numerical import NumericalModel
from tests.formats.gnpy.files import EXAMPLES, cables, equipment, needs_gnpy, spans

pytestmark = needs_gnpy


@pytest.mark.slow
@pytest.mark.parametrize("km", [25, 90])
def test_interpolating_pairs_gives_what_gnpy_finds_for_every_channel(km):
    from gnpy.core.info import create_arbitrary_spectral_information
    from gnpy.core.parameters import NLIParams, SimParams

    baud_rate = np.array([64, 32, 64, 64, 32, 64]) * 1e9
    frequency = np.array([187, 187.075, 187.15, 195, 195.075, 195.225]) * 1e12
    power_w = np.array([8, 3, 14, 10, 6, 4]) * 1e-3  # high, so that a few channels scatter as a band does
    with library.session(raman=True):
        graph, _ = library.load_designed({"network": cables(spans(1, km)), "equipment": equipment()})
        fibre = next(element for element in graph if element.uid == "0.1")
        quick = create_arbitrary_spectral_information(frequency, power_w, baud_rate, 100.0, slot_width=75e9)
        whole = copy.deepcopy(quick)
        NumericalModel().correct(quick, fibre)
        fibre.propagate(quick)
        SimParams._shared_dict["nli_params"] = NLIParams("ggn_spectrally_separated")
        fibre.propagate(whole)
    assert quick.snr_nli_db == pytest.approx(whole.snr_nli_db, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("designed", [False, True])
def test_c_and_l_hold_in_gnpy(write, designed):
    files = {"network": write("l.csv", "source,target,length_km\nA,B,400\n")}
    if designed:
        files = {"network": EXAMPLES / "multiband_example_network.json"}
        files |= {"equipment": EXAMPLES / "eqpt_config_multiband.json"}
        files |= {"traffic": write("t.csv", "source,target,demand\nSite_A,Site_D,1\n"), "routes": 1}
    plan = jesm.plan(**files, bands=["C", "L"], baud_gbd=64, effort=0.05)
    comparison = compare(plan)
    assert set(plan.lightpaths["band"]) == {"C", "L"}
    assert -0.4 <= comparison.difference_db.min() <= comparison.difference_db.max() <= 0.25
    assert comparison.saturated == []


def test_an_amplifier_for_another_band_has_no_part():
    files = {"network": EXAMPLES / "multiband_example_network.json", "modes": EXAMPLES / "eqpt_config_multiband.json"}
    plan = jesm.plan(**files, slots=48, margin="excessive", effort=0.05)
    assert plan.summary["status"] == "ok"
    assert compare(plan).difference_db == pytest.approx(0, abs=0.05)
