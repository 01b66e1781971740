import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.base import files
from jesm.pipeline.config import load_config
from jesm.plans.check import check_folder

FIXTURES = Path(__file__).parent.parent / "fixtures"


def test_a_version_1_plan_always_opens_and_passes():
    """Never regenerate this fixture: it stands for the plans that users have saved."""
    plan, verdict = jesm.load(FIXTURES / "plan-v1"), check_folder(FIXTURES / "plan-v1")
    assert (verdict.failures, verdict.warnings) == ([], [])
    assert plan.summary["format_version"] == 1
    assert len(plan.lightpaths) == plan.summary["lightpaths"]
    assert verdict.min_q_db == pytest.approx(plan.summary["min_q_db"], abs=1e-6)


def test_a_version_1_config_always_opens():
    assert len(load_config(FIXTURES / "config-v1.yaml").runs) == 2


def test_a_newer_format_is_refused(tmp_path):
    folder = shutil.copytree(FIXTURES / "plan-v1", tmp_path / "plan")
    (folder / "summary.json").write_text(json.dumps({"format_version": 3}))
    with pytest.raises(jesm.InputError, match=r"format_version is 3.*Upgrade JESM"):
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
