"""Each kind of thing that GNPy's design does to a file. The expected values are GNPy's, or follow from the file."""

import json

import numpy as np
import pytest

import jesm
from jesm.commands.crosscheck import compare
from jesm.results.plan import inputs_of
from jesm.verify.plan import verify
from tests.formats.gnpy.files import (
    AT_DESIGN_POWER,
    EXAMPLES,
    amplifier,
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
)
from tests.helpers import read

pytestmark = needs_gnpy
_PATHS = [path_impairment(0, "express"), path_impairment(1, "add", osnr=30), path_impairment(2, "drop", osnr=31)]
_LOW_DEGREE = {"A": {"params": {"per_degree_pch_out_db": {"0.0": -26}}}}
KINDS = {
    "nothing special": (cables(spans(1, 80)), {}),
    "a degree's own target": (cables(spans(1, 80), roadms=_LOW_DEGREE), {}),
    "a gain that power mode ignores": (cables([amplifier(gain_target=10), fibre(80), amplifier()]), {}),
    "padding": (cables(spans(6, 10)), {"Span": {"padding": 15}}),
    "a bare fibre that stays whole": (cables([fibre(140)]), {}),
    "amplifiers that the library chooses": (cables([amplifier(""), fibre(60), amplifier("")]), {}),
    "losses on every piece": (cables([fibre(900)]), {"Span": {"EOL": 2, "con_in": 0.5, "con_out": 0.5}}),
    "a long fibre before an amplifier": (cables(spans(1, 270)), {}),
    "add and drop paths": (cables(spans(1, 80)), {"Roadm": {"roadm-path-impairments": _PATHS}}),
    "a ROADM that cannot reach its target": (
        cables([*spans(1, 80)[:-1], amplifier(tilt_target=2)], "ABCD"),
        {"Roadm": {"roadm-path-impairments": [path_impairment(0, "express", maxloss=21)]}},
    ),
    "noise that compounds over many links": (cables(spans(4, 130), "ABCDEFG"), {"modes": [mode(100, 4)]}),
}


def plan_end_to_end(folder, files, **settings):
    sites = [each["uid"] for each in json.loads(files["network"].read_text())["elements"] if each["type"] == "Roadm"]
    (folder / "traffic.csv").write_text(f"source,target,demand\n{sites[0]},{sites[-1]},1\n")
    return jesm.plan(**files, traffic=folder / "traffic.csv", **AT_DESIGN_POWER | settings)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_snr_is_that_of_gnpy_from_end_to_end(tmp_path, kind):
    files = saved(tmp_path, KINDS[kind][0], equipment(**KINDS[kind][1]))
    plan = plan_end_to_end(tmp_path, files)
    table = plan.lightpaths.sort_values("center_thz")
    theirs_db = end_to_end(files, table).snr
    assert table["snr_db"].to_numpy() == pytest.approx(theirs_db, abs=0.05)
    assert table["snr_db"].to_numpy() - compare(plan).difference_db[table.index] == pytest.approx(theirs_db, abs=0.005)


def test_every_pair_of_a_noisy_line_passes_at_the_worst_case_margin(tmp_path):
    modes = [mode(100 + step, 9 + step / 10) for step in range(40)]  # one lies just within each pair's margin
    files = saved(tmp_path, cables(spans(4, 125), "ABCDEFG"), equipment(modes))
    plan = plan_end_to_end(tmp_path, files, margin="excessive")
    assert len(plan.lightpaths) == 12
    assert 0 <= (end_to_end(files, plan.lightpaths).snr - plan.lightpaths["threshold_db"].max()).min() < 0.3


def test_dispersion_cancels(tmp_path):
    limited = [mode(200, 19, penalties=[{"chromatic_dispersion": 1000, "penalty_value": 0.5}])]
    chain = [*spans(1, 80), fibre(80, "negative"), amplifier()]
    plan = jesm.plan(**saved(tmp_path, cables(chain), equipment(limited)), **AT_DESIGN_POWER)
    assert plan.lightpaths["threshold_db"].to_numpy() == pytest.approx([19 - 10 * np.log10(32 / 12.5)] * 24)


def test_parallel_fibres_are_paired_by_length(tmp_path):
    short, long = spans(1, 40), spans(8, 100)
    lines = [("A", "B", short), ("A", "B", long), ("B", "A", long), ("B", "A", short)]
    links = read(**saved(tmp_path, network(lines), equipment())).network.links
    assert sorted(links.length_km) == [40, 40, 800, 800]
    assert links.length_km[links.reverse] == pytest.approx(links.length_km)


def test_the_yang_form_is_the_same_line(tmp_path):
    from gnpy.tools.convert_legacy_yang import legacy_to_yang

    table = {"value": [0.21, 0.19], "frequency": [191e12, 197e12]}
    documents = cables([amplifier(), fibre(70, loss_coef=table), amplifier()], roadms=_LOW_DEGREE), equipment()
    legacy = saved(tmp_path / "legacy", *documents)
    yang = saved(tmp_path / "yang", *(legacy_to_yang(json.loads(path.read_text())) for path in legacy.values()))
    assert "gnpy-network-topology:topology" in yang["network"].read_text()
    table = plan_end_to_end(tmp_path, legacy).lightpaths
    plan = jesm.plan(**yang, traffic=tmp_path / "traffic.csv", **AT_DESIGN_POWER)
    assert plan.lightpaths["snr_db"].tolist() == pytest.approx(table["snr_db"].tolist())


def test_an_equipment_file_needs_no_transceivers(tmp_path):
    files = saved(tmp_path, cables(spans(1, 80)), {k: v for k, v in equipment().items() if k != "Transceiver"})
    assert read(files["network"], equipment=files["modes"]).network.design is not None


def test_side_files_that_come_with_gnpy_are_found(tmp_path):
    files = saved(tmp_path, cables(spans(1, 80)), json.loads((EXAMPLES / "eqpt_config.json").read_text()))
    files["network"].write_text(files["network"].read_text().replace('"flat"', '"high_detail_model_example"'))
    assert read(**files).network.design is not None


_EXPRESS = {"roadm-path-impairments": [path_impairment(0, "express", 193.5, 193.8)]}
RANGES = {
    "amplifier": ({"Edfa": {"f_min": 193.5e12, "f_max": 193.8e12}}, "frequency range of"),
    "express path": ({"Roadm": _EXPRESS}, "frequency range of"),
    "transceiver": ({"Transceiver": {"frequency": {"min": 193.525e12, "max": 193.775e12}}}, "transceiver's frequency"),
}


@pytest.mark.parametrize("limited", RANGES)
def test_frequency_ranges_limit_the_plan_and_the_check(tmp_path, limited):
    changes, refusal = RANGES[limited]
    line = cables(spans(1, 80), "ABC")
    if limited == "amplifier":  # GNPy designs only for a band that its amplifiers cover
        changes = changes | {"SI": changes["Edfa"]}
    narrow = plan_end_to_end(tmp_path, saved(tmp_path / "narrow", line, equipment(**changes)))
    assert sorted(narrow.lightpaths["center_thz"]) == pytest.approx(193.525 + 0.05 * np.arange(6))
    assert "193.5000 to 193.8000 THz" in " ".join(narrow.summary["assumptions"])
    wide = plan_end_to_end(tmp_path, saved(tmp_path / "wide", line, equipment()))
    failures = verify(wide.lightpaths, wide.summary, inputs_of(narrow)).failures
    assert sum(refusal in failure for failure in failures) == 6


def test_p_max_limits_the_plan_and_the_check(tmp_path):
    # The design is for four channels, 6 dBm. Six at 0 dBm fit under 8 dBm, and twelve do not.
    few = {"f_min": 193.6e12, "f_max": 193.8e12}
    weak, strong = (
        jesm.plan(**saved(tmp_path, cables(spans(1, 80)), equipment(Edfa={"p_max": dbm}, SI=few)), **AT_DESIGN_POWER)
        for dbm in (8, 25)
    )
    assert (len(weak.lightpaths), len(strong.lightpaths)) == (12, 24)
    assert not compare(weak).saturated
    failures = verify(strong.lightpaths, strong.summary, inputs_of(weak)).failures
    assert "carries 10.79 dBm of launch power, over an amplifier's p_max" in failures[0]


def test_a_line_with_no_amplifier_and_no_roadm_is_planned(tmp_path):
    bare = cables([fibre(90)])
    bare["elements"] = [each for each in bare["elements"] if each["type"] != "Roadm"]
    bare["connections"] = [
        {key: f"trx {uid}" if uid in "AB" else uid for key, uid in each.items()}
        for each in bare["connections"]
        if "trx" not in str(each)
    ]
    plan = jesm.plan(**saved(tmp_path, bare, equipment()), slots=8, effort=0.1)
    assert (plan.summary["status"], plan.summary["lightpaths"]) == ("ok", 4)
