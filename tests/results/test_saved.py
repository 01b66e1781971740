import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.base import files
from jesm.pipeline.config import load_config
from jesm.verify.folder import check_folder

FIXTURES = Path(__file__).parent.parent / "fixtures"


def test_a_version_1_plan_always_opens_and_passes():
    """Never regenerate this fixture: it stands for the plans that users have saved."""
    plan, verdict = jesm.load(FIXTURES / "plan-v1"), check_folder(FIXTURES / "plan-v1")
    assert (verdict.failures, verdict.warnings) == ([], [])
    assert plan.summary["format_version"] == 1
    assert len(plan.lightpaths) == plan.summary["lightpaths"]
    assert verdict.min_q_db == pytest.approx(plan.summary["min_q_db"], abs=1e-6)


def test_a_version_1_plan_opens_whole(tmp_path):
    folder = FIXTURES / "plan-v1"
    jesm.load(folder).save(tmp_path)
    for plan in (jesm.load(folder), jesm.load(tmp_path)):
        for name in ("lightpaths", "iterations"):
            stored = pd.read_parquet(folder / f"{name}.parquet")
            stored = stored.assign(**{key: stored[key].map(list) for key in {"path", "fibres"} & set(stored)})
            pd.testing.assert_frame_equal(getattr(plan, name)[stored.columns], stored, check_exact=True)
        stored = json.loads((folder / "summary.json").read_text())
        assert {key: plan.summary[key] for key in stored} == stored
    assert check_folder(tmp_path).failures == []


def test_a_version_1_plan_can_be_built_on_and_only_droop_changes_its_snrs(write):
    rows = "001,Bern,310,0.19\nBern,Zürich,120,0.22\nBern,Zürich,140,\n"
    links = write("links.csv", "source,target,length_km,attenuation_db_per_km\n" + rows)
    plan = jesm.plan(links, lit=FIXTURES / "plan-v1", slots=48, objective="cost", gbps_per_unit=1200)
    assert (plan.summary["status"], plan.summary["cost"]) == ("ok", 0)
    stored = pd.read_parquet(FIXTURES / "plan-v1" / "lightpaths.parquet")
    kept = ["path", "fibres", "first_slot", "mode", "launch_dbm"]
    pd.testing.assert_frame_equal(plan.lightpaths[kept], stored[kept], rtol=1e-9)
    lost_db, one_link = stored["snr_db"] - plan.lightpaths["snr_db"], stored["path"].map(len) == 2
    assert lost_db[one_link].abs().max() < 1e-9
    assert lost_db[~one_link].between(0.001, 0.02).all()


def test_a_version_2_plan_always_opens_and_passes():
    """Never regenerate this one either. It has costs, lit channels, backups and a regenerator."""
    plan, verdict = jesm.load(FIXTURES / "plan-v2"), check_folder(FIXTURES / "plan-v2")
    assert verdict.failures == []
    assert [warning[:31] for warning in verdict.warnings] == ["These lit channels have no mode"]
    assert (plan.summary["format_version"], verdict.cost, verdict.throughput_gbps) == (2, 18, 700)
    assert verdict.min_q_db == pytest.approx(3.310695, abs=1e-6)
    table = plan.lightpaths
    assert (table["lit"].sum(), (table["role"] == "backup").sum(), table["segment"].sum()) == (2, 3, 1)


def test_a_version_1_config_always_opens():
    assert len(load_config(FIXTURES / "config-v1.yaml").runs) == 2


def test_a_newer_format_is_refused(tmp_path):
    folder = shutil.copytree(FIXTURES / "plan-v1", tmp_path / "plan")
    (folder / "summary.json").write_text(json.dumps({"format_version": 5}))
    with pytest.raises(jesm.InputError, match=r"format_version is 5.*Upgrade JESM"):
        jesm.load(folder)


@pytest.mark.parametrize("name", ["summary.json", "lightpaths.parquet", "inputs/spans.parquet"])
def test_a_damaged_file_is_an_input_error(tmp_path, name):
    folder = shutil.copytree(FIXTURES / "plan-v1", tmp_path / "plan")
    (folder / name).write_bytes((folder / name).read_bytes()[:200])
    with pytest.raises(jesm.InputError, match="Restore it"):
        jesm.load(folder)


def test_round_trip_beside_the_users_files(ring_plan, write, tmp_path):
    mine = [write("notes.txt", "mine"), write("inputs/links.csv", "mine")]
    for _ in range(2):
        ring_plan.save(tmp_path)
    loaded = jesm.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.lightpaths, ring_plan.lightpaths)
    pd.testing.assert_frame_equal(loaded.iterations, ring_plan.iterations)
    assert loaded.summary == ring_plan.summary
    assert [path.read_text() for path in mine] == ["mine", "mine"]


def test_a_users_file_of_the_same_name_is_not_replaced(ring_plan, write, tmp_path):
    mine = write("report.html", "mine")
    with pytest.raises(jesm.InputError, match="no part of a JESM plan"):
        ring_plan.save(tmp_path)
    assert mine.read_text() == "mine"


def test_a_full_disk_keeps_the_last_good_plan(ring_plan, tmp_path, monkeypatch):
    jesm.load(FIXTURES / "plan-v1").save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    calls = iter(range(99))

    def fsync(_):
        if next(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", fsync)
    with pytest.raises(jesm.JesmError, match="No space left"):
        ring_plan.save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize("moves", [0, 1, 5, 10])
def test_a_death_between_renames_leaves_a_whole_plan(ring_plan, tmp_path, monkeypatch, moves):
    jesm.load(FIXTURES / "plan-v1").save(tmp_path)
    calls, replace = iter(range(99)), Path.replace

    def dying(path, target):
        if next(calls) == moves:
            raise KeyboardInterrupt
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", dying)
    with pytest.raises(KeyboardInterrupt):
        ring_plan.save(tmp_path)
    assert not (tmp_path / "summary.json").exists()
    assert jesm.load(tmp_path).summary == ring_plan.summary
    assert check_folder(tmp_path).failures == []
    ring_plan.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == ring_plan.summary


def test_a_version_3_plan_with_restoration_always_opens_and_passes():
    """Never regenerate it. It has two years, spares, and a demand that is not restored."""
    plan, verdict = jesm.load(FIXTURES / "plan-v3-restored"), check_folder(FIXTURES / "plan-v3-restored")
    assert (verdict.failures, verdict.warnings) == ([], [])
    assert (verdict.cost, verdict.checked_failures, len(plan.restorations)) == (11, 4, 10)


def test_a_version_3_plan_always_opens_and_passes():
    """Nor this. It has names, rules, two years, whole clients and a flow in transit."""
    plan, verdict = jesm.load(FIXTURES / "plan-v3"), check_folder(FIXTURES / "plan-v3")
    assert (verdict.failures, verdict.warnings) == ([], [])
    assert (plan.summary["format_version"], verdict.cost, verdict.throughput_gbps) == (3, 6.03, 790)
    assert verdict.min_q_db == pytest.approx(3.539696, abs=1e-6)
    assert [list(stops) for stops in plan.flows["stops"] if len(stops) > 2] == [["A", "B", "D"]] * 2


def test_a_version_4_plan_always_opens_and_passes():
    """Never regenerate it. It has two-way circuits, clients of two sizes, two bands, and spares for one of them."""
    plan, verdict = jesm.load(FIXTURES / "plan-v4"), check_folder(FIXTURES / "plan-v4")
    assert verdict.failures == []
    assert (plan.summary["format_version"], verdict.cost, verdict.throughput_gbps) == (4, 14, 2860)
    assert set(plan.lightpaths["band"]) == {"C", "L"}
    assert [spare["band"] for spare in plan.summary["spares"]] == ["C", "C"]
