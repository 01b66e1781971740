"""The two ends of a GNPy line. The right values are GNPy's own, from its loaders to its verdict."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jesm
from jesm.commands.crosscheck import compare
from jesm.results.plan import inputs_of
from jesm.verify.plan import verify
from tests.formats.gnpy.files import (
    cables,
    end_to_end,
    equipment,
    fibre,
    mode,
    needs_gnpy,
    network,
    path_impairment,
    saved,
    spans,
    verdict_db,
)
from tests.helpers import read

pytestmark = needs_gnpy
LINE = cables([fibre(90, loss_coef=0.21)])
LOSSY_ADD = {
    "roadm-path-impairments": [path_impairment(n, kind, maxloss=17) for n, kind in enumerate(("express", "add"))]
}
RECEIVER = {"k1": 0.375, "k2": 0.1, "BER-threshold": 0.02, "snr_trx_db_0.1nm": 26, "snr_prx_db_0.1nm": 70}
RECEIVER |= {"rx-ref-channel-power-dbm": -10}
# For each: what a mode gets, and what the equipment gets.
LIMITS = {
    "SI's transmit power": ({}, {"SI": {"tx_power_dbm": -10}}),
    "the mode's highest power": ({"tx-channel-power-min-dbm": -14, "tx-channel-power-max-dbm": -10}, {}),
    "the least received power": ({"rx-channel-power-min-dbm": -12}, {}),
    "the most received power": ({"rx-channel-power-min-dbm": -40, "rx-channel-power-max-dbm": -25}, {}),
    "a receiver model": ({"detailed_rx": RECEIVER}, {}),
    "sys_margins": ({}, {"SI": {"sys_margins": 8}}),
}


@pytest.fixture
def planned(tmp_path, write):
    def planned(osnr_db=24, more=(), changes=(), line=LINE, **settings):
        library = equipment([mode(400, osnr_db, 60, 75, **dict(more))], **{"Roadm": LOSSY_ADD} | dict(changes))
        files = saved(tmp_path / "files", line, library)
        traffic = write("traffic.csv", "source,target,demand\nA,B,400\n")
        return files, jesm.plan(**files | {"traffic": traffic, "objective": "cost", "psd_uw_per_ghz": 8} | settings)

    return planned


@pytest.mark.slow
@pytest.mark.parametrize("limit", LIMITS)
def test_what_gnpy_blocks_is_not_planned_and_fails_both_checks(planned, limit):
    more, changes = LIMITS[limit]
    _, free = planned()
    assert (free.summary["status"], compare(free).failures) == ("ok", [])
    files, limited = planned(24, more, changes)
    assert verdict_db(files, free.lightpaths).max() < -0.2
    assert (limited.summary["status"], limited.summary["warnings"]) == ("partial", [])
    assert len(verify(free.lightpaths, free.summary, inputs_of(limited)).failures) == 1
    assert len(compare(replace(free, _inputs=inputs_of(limited))).failures) == 1


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["SI's transmit power", "the mode's highest power", "sys_margins"])
@pytest.mark.parametrize("power", ["uniform", "per_lightpath"])
def test_the_q_is_gnpys(planned, limit, power):
    files, plan = planned(10, *LIMITS[limit], power=power)
    assert plan.lightpaths["q_db"].to_numpy() == pytest.approx(verdict_db(files, plan.lightpaths), abs=0.03)
    assert "roadm-path-impairments" not in " ".join(plan.summary["assumptions"])


def test_where_the_files_state_no_transmit_power_it_is_the_design_power(planned):
    """From 0 dBm and 17 dB of add loss, a lightpath can be at most 3 dB over the ROADM's target of -20."""
    files, plan = planned(10, psd_uw_per_ghz=40)
    assert plan.lightpaths["launch_dbm"][0] > 6
    assert plan.lightpaths["q_db"].to_numpy() == pytest.approx(verdict_db(files, plan.lightpaths), abs=0.03)
    assert "from a transmitter" in " ".join(plan.summary["assumptions"])


def test_gnpys_verdict_does_not_rest_on_what_jesm_read(planned):
    """Here JESM is made to forget the receiver's range, which its copy of the user's mode still has."""
    _, free = planned()
    limited = inputs_of(planned(24, {"rx-channel-power-min-dbm": -12})[1])
    forgetful = replace(limited, modes=replace(limited.modes, rx_low_dbm=np.array([-np.inf])))
    assert verify(free.lightpaths, free.summary, forgetful).failures == []
    assert "power of -20.18 dBm" in compare(replace(free, _inputs=forgetful)).failures[0]


def test_a_receiver_model_passes_where_gnpy_does_and_its_noise_follows_the_power(planned):
    snrs_db = []
    for psd in (12, 8):
        files, plan = planned(
            24, {"detailed_rx": RECEIVER | {"snr_trx_db_0.1nm": 35, "snr_prx_db_0.1nm": 84}}, psd_uw_per_ghz=psd
        )
        theirs_db = end_to_end(files, plan.lightpaths).raw_snr_tot[0]
        theirs_db = -10 * np.log10(10 ** (-theirs_db / 10) + 10**-4.1 * 60 / 12.5)  # GNPy leaves out the drop's noise
        assert plan.lightpaths["snr_db"][0] == pytest.approx(theirs_db, abs=0.03)
        assert 0 < compare(plan).q_db[0] - plan.lightpaths["q_db"][0] < 0.3
        snrs_db.append(plan.lightpaths["snr_transceiver_db"][0])
    assert snrs_db[1] < snrs_db[0] - 0.5


@pytest.mark.slow
@pytest.mark.parametrize("power", ["uniform", "per_lightpath"])
@pytest.mark.parametrize(("low_dbm", "high_dbm"), [(-22, -21), (-16.5, -16)])
def test_the_launch_power_is_chosen_within_the_receivers_range(planned, power, low_dbm, high_dbm):
    limits = {"rx-channel-power-min-dbm": low_dbm, "rx-channel-power-max-dbm": high_dbm}
    files, plan = planned(20, limits, psd_uw_per_ghz="auto", power=power)
    assert plan.summary["status"] == "ok"
    assert low_dbm <= end_to_end(files, plan.lightpaths).rx_power_dbm[0] <= high_dbm


def test_with_no_roadm_a_transmitter_launches_what_it_can(planned):
    line = network([("A", "B", spans(1, 80)[1:])])
    line["elements"] = [
        each | {"type": "Transceiver"} if each["type"] == "Roadm" else each
        for each in line["elements"]
        if "trx" not in each["uid"]
    ]
    line["connections"] = [each for each in line["connections"] if "trx" not in str(each)]
    free, limited = (planned(10, more, line=line)[1] for more in ({}, LIMITS["the mode's highest power"][0]))
    assert free.lightpaths["snr_ase_db"][0] - limited.lightpaths["snr_ase_db"][0] == pytest.approx(9.82, abs=0.05)
    assert abs(compare(limited).difference_db[0]) < 0.03
    assert "tx-channel-power-min-dbm was not used" in limited.summary["warnings"][0]


def test_sys_margins_holds_for_modes_from_a_table(planned, write):
    table = write("modes.csv", "mode,baud_gbd,width_ghz,bitrate_gbps,osnr_db\ncard: m400,60,75,400,24\n")
    files, plan = planned(24, {}, {"SI": {"sys_margins": 3}})
    _, other = planned(5, {}, {"SI": {"sys_margins": 3}}, modes=table, equipment=files["modes"])
    assert other.lightpaths["q_db"].tolist() == pytest.approx(plan.lightpaths["q_db"].tolist())
    assert compare(other).q_db == pytest.approx(other.lightpaths["q_db"].to_numpy(), abs=0.03)


def test_types_may_have_their_prefix(planned):
    prefixed = json.loads(json.dumps(LINE).replace('"type": "', '"type": "gnpy-network-topology:'))
    changes = {"Edfa": {"type_def": "gnpy-eqpt-config:fixed_gain"}}
    assert planned(24, {}, changes, prefixed)[1].lightpaths.equals(planned()[1].lightpaths)


def test_a_tuning_range_is_that_of_the_centres(write):
    tuned = {"frequency": {"min": 193.1e12, "max": 193.25e12}}
    modes = write("equipment.json", json.dumps(equipment([mode(100, 11)], Transceiver=tuned)))
    plan = jesm.plan(write("links.csv", "source,target,length_km\nA,B,100\n"), modes=modes)
    assert sorted(set(plan.lightpaths["center_thz"])) == [193.1, 193.15, 193.2, 193.25]
    assert set(plan.lightpaths["transceiver"]) == {"card"}


@pytest.mark.parametrize(
    ("more", "changes", "designed", "warning"),
    [
        ({"equalization_offset_db": 2}, {}, True, "equalization_offset_db was not used"),
        ({"max_reach_km": 80}, {}, True, "its modes are not GNPy's, and were not used: max_reach_km"),
        ({}, {"SI": {"sys_margin": 2}}, True, "its SI are not GNPy's, and were not used: sys_margin"),
        ({"rx-channel-power-min-dbm": -12}, {}, False, "powers of card: m400 cannot be checked"),
        ({"detailed_rx": RECEIVER}, {}, False, "powers of card: m400 cannot be checked"),
    ],
)
def test_what_is_not_honoured_is_a_warning(tmp_path, more, changes, designed, warning):
    files = saved(tmp_path, LINE, equipment([mode(400, 24, **more)], **changes))
    (found,) = read(**files if designed else files | {"network": "ring4"}).warnings
    assert warning in found


def test_every_field_that_gnpy_reads_is_known(tmp_path):
    """So none of them is taken for a stranger, and a field that a later GNPy adds shows here."""
    from gnpy.core.equipment import trx_mode_params
    from gnpy.tools import json_io

    files = saved(tmp_path, LINE, equipment())
    loaded = json_io.load_equipment(files["modes"])
    read_by_gnpy = {
        *json_io.SI.default_values,
        *json_io.Transceiver.default_values,
        *trx_mode_params(loaded, "card", "m100"),
    }
    manual = (jesm.base.bundle.ROOT / "docs" / "gnpy.md").read_text().replace("-", "_")
    assert [name for name in sorted(read_by_gnpy) if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("section", "field", "value"),
    [
        ("Roadm", "target_pch_out_db", 1e30),
        ("SI", "spacing", 0.5),
        ("SI", "f_max", 1e30),
        ("SI", "f_max", 190e12),
        ("SI", "power_dbm", "1e30"),
        ("Span", "max_length", 1e-9),
        ("Span", "delta_power_range_db", [0, 1e30, 1]),
        ("Edfa", "p_max", float("nan")),
        ("Fiber", "effective_area", 0),
    ],
)
def test_an_absurd_number_is_refused_by_field(tmp_path, section, field, value):
    with pytest.raises(jesm.InputError, match=rf"equipment\.json, {section}\[0\]\.{field}"):
        read(**saved(tmp_path, LINE, equipment(**{section: {field: value}})))


def test_an_absurd_number_of_an_element_is_refused_by_its_uid(tmp_path):
    line = cables(spans(1, 80), roadms={"A": {"params": {"per_degree_pch_out_db": {"0.0": 1e30}}}})
    with pytest.raises(jesm.InputError, match=r"element 'A'\.params\.per_degree_pch_out_db"):
        read(**saved(tmp_path, line, equipment()))
