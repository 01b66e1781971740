import shutil
import warnings
from pathlib import Path

import pytest

import jesm
from jesm.verify.folder import check_folder

RELEASED = Path(__file__).parent.parent / "fixtures" / "plan-v1"


def test_an_untouched_plan_is_replaced_without_a_word(ring_plan, tmp_path):
    with warnings.catch_warnings(action="error", category=UserWarning):
        ring_plan.save(tmp_path / "a")
        jesm.load(tmp_path / "a").save(tmp_path / "b")
        jesm.load(RELEASED).save(tmp_path / "a")
        jesm.load(RELEASED).save(tmp_path / "b")
    assert not list(tmp_path.glob("*/kept-*"))


def test_a_plan_edited_in_python_is_kept_whole(ring_plan, tmp_path):
    ring_plan.save(tmp_path)
    for remark in ("first", "second"):
        edited = jesm.load(tmp_path)
        edited.lightpaths["remark"] = remark
        edited.save(tmp_path)
    with pytest.warns(UserWarning, match="kept-1"):
        ring_plan.save(tmp_path)
    assert set(jesm.load(tmp_path / "kept-1").lightpaths["remark"]) == {"second"}
    assert "remark" not in jesm.load(tmp_path).lightpaths


def test_a_plan_with_no_record_is_kept(ring_plan, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "plan")
    with pytest.warns(UserWarning, match="no record"):
        ring_plan.save(folder)
    assert check_folder(folder / "kept-1").failures == []
    assert jesm.load(folder / "kept-1").summary == jesm.load(RELEASED).summary


@pytest.mark.slow
def test_the_command_keeps_a_users_report_and_edited_table(cli, write, tmp_path):
    write("out/.jesm-lock", "")
    command = ("plan", "ring4", "--set", "slots=24", "--set", "margin=excessive", "--set", "spacing=none")
    for number, name in enumerate(("report.html", "lightpaths.csv"), 1):
        write(f"out/{name}", "mine")
        done = cli(*command, "--set", "provisioner=heuristic", "--out", "out")
        assert (done.returncode, f"kept-{number}" in done.stderr) == (0, True)
        assert (tmp_path / "out" / f"kept-{number}" / name).read_text() == "mine"
