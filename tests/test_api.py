import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import jesm
from jesm.base import bundle

LINKS = pd.DataFrame({"source": ["A", "B", "A"], "target": ["B", "C", "C"], "length_km": [80.125, 240.0, 1234.0]})
TRAFFIC = pd.DataFrame(
    {"name": ["one", "=two"], "source": ["A", "A"], "target": ["C", "B"], "demand": [400, 150.5], "via": [["B"], None]}
)
MODES = pd.DataFrame(
    {"mode": ["slow", "fast"], "baud_gbd": 32, "slots": 4, "bitrate_gbps": [100, 200], "threshold_db": [7.0, 14.0]}
)
SMALL = {"objective": "cost", "slots": 48, "effort": 0.2}
LIGHTPATHS = pd.DataFrame(
    {"path": [["A", "B", "C"], ["A", "B"]], "center_thz": [193.7, 193.65], "mode": ["fast", "slow"], "launch_dbm": 1.0},
    index=[7, 3],
)


@pytest.fixture(scope="module")
def plan():
    return jesm.plan(LINKS, traffic=TRAFFIC, modes=MODES, years=2, growth=0.5, **SMALL)


def test_data_frames_give_the_plan_that_their_files_give(plan, write):
    files = {
        "traffic": write("t.csv", "name,source,target,demand,via\none,A,C,400,B\n=two,A,B,150.5,\n"),
        "modes": write("m.csv", "mode,baud_gbd,slots,bitrate_gbps,threshold_db\nslow,32,4,100,7\nfast,32,4,200,14\n"),
    }
    links = write("l.csv", "source,target,length_km\nA,B,80.125\nB,C,240\nA,C,1234\n")
    pd.testing.assert_frame_equal(plan.lightpaths, jesm.plan(links, years=2, growth=0.5, **files, **SMALL).lightpaths)


@pytest.mark.parametrize(
    "traffic",
    [
        pd.DataFrame([[0, 0, 300], [0, 0, 0], [0, 0, 0]], index=list("ABC"), columns=list("ABC")),
        pd.DataFrame({"source": ["A"], "target": ["C"], "demand": [300]}).set_index(["source", "target"]),
        pd.DataFrame({"source": ["A"], "target": ["C"], "demand": [300]}, index=[41]),
    ],
)
def test_an_index_is_read_where_it_holds_data(traffic):
    found = jesm.plan(LINKS, traffic=traffic, **SMALL)
    assert found.demands[["source", "target", "asked_gbps"]].to_numpy().tolist() == [["A", "C", 300]]


@pytest.mark.parametrize("settings", [{}, {"decimal": "comma"}])
def test_numbers_stay_numbers(settings):
    links = pd.DataFrame(
        {"source": [1.0, 2.0, 3.0], "target": [2, 3, 4], "length_km": np.float32([1.234, 2.345, "nan"])}
    )
    links["span_lengths_km"] = [None, None, [80.125, 80]]
    traffic = pd.DataFrame({"source": [1, 1], "target": [4, 2], "demand": [1.234, 5], "via": [3, None]})
    found = jesm.plan(links, traffic=traffic, **SMALL, **settings)
    assert sorted(found.lightpaths["length_km"]) == pytest.approx([1.234, 163.704])
    assert sorted(found.demands["asked_gbps"]) == [1.234, 5]


def test_a_bad_cell_is_named_by_its_table():
    with pytest.raises(jesm.InputError, match=r"traffic DataFrame.*'Z'"):
        jesm.plan(LINKS, traffic=TRAFFIC.assign(target=["C", "Z"]), **SMALL)


def test_a_plans_tables_are_those_that_it_saves(plan, tmp_path):
    plan.save(tmp_path)
    assert plan.years["asked_gbps"].tolist() == [550.5, 825.75]
    assert plan.demands.set_index("name")["carried_gbps"].to_dict() == {"one": 600, "=two": 225.75}
    for name, column in (("years", "cost"), ("transceivers", "transceivers"), ("demands", "capacity_gbps")):
        saved = pd.read_csv(tmp_path / f"{name}.csv")
        assert saved.columns.tolist() == getattr(plan, name).columns.tolist()
        assert saved[column].tolist() == getattr(jesm.load(tmp_path), name)[column].tolist()


@pytest.mark.parametrize("as_table", [False, True])
def test_a_plan_or_its_lightpaths_can_be_lit(plan, as_table):
    lit = plan.lightpaths if as_table else plan
    again = jesm.plan(LINKS, traffic=TRAFFIC, modes=MODES, lit=lit, lit_year=2, **SMALL)
    assert (again.summary["cost"], again.summary["lit_lightpaths"]) == (0, len(plan.lightpaths))


def test_check_takes_a_plan_or_a_folder_and_sees_an_edit(plan, tmp_path):
    plan.save(tmp_path)
    assert (jesm.check(plan).valid, jesm.check(tmp_path).problems) == (True, [])
    edited = jesm.load(tmp_path)
    edited.lightpaths = edited.lightpaths.iloc[1:]
    verdict = jesm.check(edited)
    assert (verdict.valid, bool(verdict), len(verdict.problems) > 0) == (False, False, True)
    with pytest.raises(jesm.InputError, match="is a DataFrame"):
        jesm.check(plan.lightpaths)


def test_evaluate_keeps_the_rows_and_agrees_with_a_plan(plan):
    shuffled = plan.lightpaths.sample(frac=1, random_state=1)
    found = jesm.evaluate(LINKS, shuffled.drop(columns=["snr_db", "q_db"]), modes=MODES, slots=48)
    pd.testing.assert_frame_equal(found[["path", "snr_db", "q_db"]], shuffled[["path", "snr_db", "q_db"]])


def test_evaluate_gives_the_textbook_osnr_of_one_span():
    graph = nx.Graph([("A", "B", {"length_km": 100})])
    lightpath = pd.DataFrame({"path": ["A > B"], "center_thz": 192.5, "mode": "slow", "launch_dbm": 0.0})
    found = jesm.evaluate(graph, lightpath, modes=MODES, connector_loss_db=0, roadm_loss_db=0, band_center_thz=192.5)
    # The OSNR in 12.5 GHz is 58 dB + launch power - loss - noise figure. The booster has no gain, and adds 1%.
    assert found["snr_ase_db"].item() + 10 * np.log10(32 / 12.5) == pytest.approx(58 + 0 - 20 - 5, abs=0.1)


def test_a_neighbour_lowers_the_snr_and_a_two_way_row_gets_its_worse_direction(tmp_path):
    alone, both = (jesm.evaluate(LINKS, own, modes=MODES)["snr_db"] for own in (LIGHTPATHS[:1], LIGHTPATHS))
    assert both[7] < alone[7]
    from_c = LIGHTPATHS.assign(path=[["C", "B", "A"], ["A", "B"]], two_way=[True, False])
    assert np.allclose(jesm.evaluate(LINKS, from_c, modes=MODES)["snr_db"], both)
    from_c.assign(path=["C>B>A", "A>B"]).to_csv(tmp_path / "lit.csv", index=False)
    assert np.allclose(jesm.evaluate(LINKS, tmp_path / "lit.csv", modes=MODES)["snr_db"], both)


def test_evaluate_refuses_lightpaths_that_overlap():
    with pytest.raises(jesm.InputError, match="overlaps"):
        jesm.evaluate(LINKS, LIGHTPATHS.assign(center_thz=193.7), modes=MODES)


@pytest.mark.slow
def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (bundle.ROOT / "docs" / "api.md").read_text(), re.DOTALL)
    exec("".join(examples[1:]), {})  # the first plans a large network
    assert "snr_xci_db" in capsys.readouterr().out
