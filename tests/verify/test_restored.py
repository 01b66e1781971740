"""Edits of a plan with restoration that the check must refuse."""

import json

import pandas as pd
import pytest

import jesm
from jesm.verify.folder import check_folder
from tests.restoring import MODES, planner

TRAFFIC = "name,source,target,demand,avoid\ngold,A,B,400,E\nplain,C,D,200,\n"
LINKS = "source,target,length_km\nA,B,400\nB,C,400\nC,D,400\nD,A,400\nA,E,700\nE,B,700\n"


@pytest.fixture
def folder(write, tmp_path):
    modes = MODES + "dear,x,32,4,200,6,5,\nother,y,32,4,200,6,1.5,\n"
    planner(write)(TRAFFIC, LINKS, modes, bidirectional=False).save(tmp_path / "plan")
    assert check_folder(tmp_path / "plan").failures == []
    return tmp_path / "plan"


def failures_after(folder, edit, name="restorations.csv"):
    table = pd.read_csv(folder / name, keep_default_na=False)
    edit(table).to_csv(folder / name, index=False)
    return " ".join(check_folder(folder).failures)


def changed(table, **cells):
    """Its first row restores gold."""
    for name, value in cells.items():
        table.loc[0, name] = value
    return table


def at_slot(first):
    center_thz = 193.5 + (first + 2) * 0.0125
    return {"first_slot": first, "center_thz": center_thz, "n": round((center_thz - 193.1) / 0.00625)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"path": '["A", "B"]', "fibres": "[0]"}, "uses A → B, which is down when A – B fails"),
        ({"path": '["A", "E", "B"]', "fibres": "[0, 0]"}, "does not avoid E on its working path, when A – B fails"),
        ({"mode": "dear"}, "A has too few transceivers when A – B fails"),
        ({"mode": "other"}, "it takes 1 of 'y'"),
        ({"mode": "fast", "bitrate_gbps": 400}, "it fails QoT"),
        ({"failure": "A – Z"}, "'A – Z', is none of those in failures.csv"),
        ({"failure": "C – D"}, "'gold' (A → B) lacks 200 Gb/s when A – B fails"),
        ({"demands": "[]"}, "'gold' (A → B) lacks 200 Gb/s when A – B fails"),
        ({"lit": True}, "it is marked as lit"),
        ({"year": 2}, "its year is none of the plan's"),
        ({"segment": 1}, "its segment is 1"),
        (at_slot(30), "past the band's edge"),
    ],
)
def test_an_edited_restoration(folder, cells, expected):
    assert expected in failures_after(folder, lambda table: changed(table, **cells))


def test_a_restoration_that_is_moved_to_free_slots_passes_and_one_on_taken_slots_fails(folder):
    taken = pd.read_csv(folder / "restorations.csv")["first_slot"][1]
    assert failures_after(folder, lambda table: changed(table, **at_slot(20))) == ""
    assert "overlaps restoration" in failures_after(folder, lambda table: changed(table, **at_slot(taken)))


@pytest.mark.parametrize(("cells", "named"), [({"snr_db": 30.0}, "an SNR"), ({"transceiver": "z"}, "a transceiver")])
def test_a_stale_figure_of_a_restoration_gives_a_note(folder, cells, named):
    assert check_folder(folder).warnings == []
    assert failures_after(folder, lambda table: changed(table, **cells)) == ""
    assert check_folder(folder).warnings[0].startswith(f"Some restorations state {named}")


def test_one_more_restoration_takes_a_transceiver_too_many(folder):
    def doubled(table):
        return pd.concat([table, changed(table[:1].copy(), connection=9, **at_slot(20))])

    assert "A has too few transceivers when A – B fails: it takes 3 of 'x'" in failures_after(folder, doubled)


def test_a_restoration_that_harms_a_survivor_fails(write, tmp_path):
    plan_of = planner(write)
    traffic, settings = "source,target,demand\nA,B,200\nD,C,400\n", {"bidirectional": False, "power": "per_lightpath"}
    plan = plan_of(traffic, psd_max_uw_per_ghz=10_000, **settings)
    rows = plan.restorations["failure"] == "A – B"
    plan.restorations.loc[rows, "psd_uw_per_ghz"] *= 100
    plan.restorations.loc[rows, "launch_dbm"] += 20
    plan.save(tmp_path / "plan")
    (harm,) = (text for text in check_folder(tmp_path / "plan").failures if text.startswith("Lightpath"))
    assert "(D → C" in harm
    assert "fails QoT" in harm
    assert "when A – B fails" in harm


def test_no_restorations_at_all_fail(folder):
    assert "does not admit that" in failures_after(folder, lambda table: table[:0])


def test_an_order_list_without_its_spares_fails(folder):
    found = failures_after(folder, lambda table: table.assign(spare_transceivers=0), "transceivers.csv")
    assert "has too few transceivers" in found


def test_a_row_of_totals_in_the_order_list_changes_nothing(folder):
    with (folder / "transceivers.csv").open("a") as file:
        file.write("Total,,4,0,0,,,2\n")
    verdict = check_folder(folder)
    assert (verdict.failures, verdict.warnings) == ([], [])


def test_the_cost_must_count_the_spares(folder):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"cost": summary["cost"] - summary["spare_cost"]}))
    assert "the modes and the spares cost" in check_folder(folder).failures[0]
    assert check_folder(folder).warnings == ["The restorations are checked only once the plan itself passes."]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"node": "Z"}, "a spare's node is 'Z', and must be one of A, B"),
        ({"year": 7}, "a spare's year is 7, and must be one of 1"),
        ({"spare_transceivers": 0.5}, "spare_transceivers is 0.5, which is not a whole number"),
    ],
)
def test_a_wrong_spare_in_the_order_list_is_named(folder, cells, expected):
    with pytest.raises(jesm.InputError, match=expected):
        failures_after(folder, lambda table: table.assign(**cells), "transceivers.csv")


@pytest.mark.slow
@pytest.mark.parametrize("spare", [{"node": "Z"}, {"mode": "?"}, {"year": 7}, {"count": -1}, {"count": "many"}])
def test_a_spare_that_cannot_be_is_an_input_error(folder, spare):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"spares": [summary["spares"][0] | spare]}))
    with pytest.raises(jesm.InputError, match="spare"):
        check_folder(folder)
