"""`jesm check` verifies the order list and the other tables that people act on."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.base.keeping import RECORD
from jesm.verify.folder import check_folder

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """It has two years and spares, and one cut that is not restored."""
    folder = tmp_path_factory.mktemp("saved")
    (folder / "l.csv").write_text("source,target,km\nA,B,300\nB,001,300\n001,A,300\nB,=D,50\n")
    (folder / "t.csv").write_text("name,source,target,demand\nx,A,B,500\ny,=D,001,100\n")
    settings = {"objective": "cost", "two_way": True, "restoration": "link", "years": 2, "growth": 1, "effort": 0.1}
    jesm.plan(folder / "l.csv", traffic=folder / "t.csv", modes="openroadm", **settings).save(folder / "plan")
    return folder / "plan"


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "plan")


def edit(path, change, **options):
    change(pd.read_csv(path, dtype=str, keep_default_na=False)).to_csv(path, index=False, **options)


@pytest.mark.slow
@pytest.mark.parametrize("has_record", [True, False])
@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("transceivers.csv", "transceivers", "0"),
        ("transceivers.csv", "regenerator_transceivers", "1"),
        ("transceivers.csv", "year", "2"),
        ("transceivers.csv", "transceiver", "another"),
        ("demands.csv", "carried_gbps", "1"),
        ("demands.csv", "latency_ms", "0.1"),
        ("demands.csv", "protected", "True"),
        ("years.csv", "cost", "0"),
        ("years.csv", "min_q_db", "9"),
        ("years.csv", "unserved_gbps", "5"),
        ("failures.csv", "lost_gbps", "0"),
        ("failures.csv", "unserved_gbps", "0"),
        ("failures.csv", "links", "[]"),
        ("unrestored.csv", "unserved_gbps", "1"),
    ],
)
def test_a_false_figure_fails_the_check(folder, name, column, value, has_record):
    edit(folder / name, lambda table: table.assign(**{column: value}))
    if not has_record:
        (folder / RECORD).unlink()
    failures = check_folder(folder).failures
    assert failures
    assert all(failure.startswith(name) for failure in failures) or column == "year"


@pytest.mark.parametrize("name", ["transceivers.csv", "demands.csv", "years.csv", "failures.csv", "unrestored.csv"])
def test_a_row_that_is_gone_fails_and_a_spreadsheets_way_of_saving_does_not(folder, name):
    edit(folder / name, lambda table: table.iloc[::-1, ::-1].assign(remark="seen"), sep=";", encoding="utf-8-sig")
    assert check_folder(folder).failures == []
    edit(folder / name, lambda table: table.iloc[1:])
    assert check_folder(folder).failures


def test_an_edit_of_the_lightpaths_leaves_a_note_on_what_is_out_of_date(ring_plan, tmp_path):
    ring_plan.save(tmp_path)
    edit(tmp_path / "lightpaths.csv", lambda table: table.iloc[:1])
    summary = (tmp_path / "summary.json").read_text()
    (tmp_path / "summary.json").write_text(summary.replace('"throughput_gbps": ', '"throughput_gbps": 0, "was": '))
    verdict = check_folder(tmp_path)
    assert verdict.failures == []
    assert any("do not act on them" in each and "transceivers.csv" in each for each in verdict.warnings)


@pytest.mark.parametrize("fixture", ["plan-v2", "plan-v3", "plan-v3-restored"])
def test_an_older_plans_order_list_is_verified_too(tmp_path, fixture):
    folder = shutil.copytree(FIXTURES / fixture, tmp_path / "plan")
    edit(folder / "transceivers.csv", lambda table: table.assign(transceivers="0"))
    assert "transceivers is 0, and by the plan it is" in check_folder(folder).failures[0]


def test_a_table_that_was_deleted_gives_a_note(tmp_path):
    jesm.plan("ring4", slots=24, margin="excessive").save(tmp_path)
    (tmp_path / "bill.csv").unlink()
    checked = jesm.check(tmp_path)
    assert (checked.valid, [note[:20] for note in checked.notes]) == (True, ["bill.csv is missing."])
    jesm.load(tmp_path).save(tmp_path)
    assert jesm.check(tmp_path).notes == []
