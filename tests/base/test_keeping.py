import json
from pathlib import Path

import pytest

from jesm.base.files import read_folder
from jesm.base.keeping import RECORD, replace_files


def test_a_file_that_the_new_write_lacks_goes_with_the_change(tmp_path, monkeypatch):
    replace_files(tmp_path, {"inputs/optional": b"1", "seal": b"1"}, "seal")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "unlink", lambda *_, **__: (_ for _ in ()).throw(KeyboardInterrupt))
        replace_files(tmp_path, {"seal": b"2"}, "seal")
    assert read_folder(tmp_path, ("inputs/optional", "seal")) == {"seal": b"2"}
    assert replace_files(tmp_path, {"seal": b"3"}, "seal") == ""
    assert not (tmp_path / "inputs" / "optional").exists()


def test_each_edit_is_kept_apart(tmp_path):
    for number in (1, 2):
        replace_files(tmp_path, {"a": b"ours", "seal": b""}, "seal")
        (tmp_path / "a").write_text(f"edit {number}")
        assert f"kept-{number}" in replace_files(tmp_path, {"a": b"ours", "seal": b""}, "seal")
    assert [(tmp_path / f"kept-{number}" / "a").read_text() for number in (1, 2)] == ["edit 1", "edit 2"]


@pytest.mark.parametrize("record", ["", "[]", '{"digests": 3}', json.dumps({"digests": {"../beside": ""}})])
def test_a_damaged_record_vouches_for_nothing(write, tmp_path, record):
    beside = write("beside", "mine")
    write(f"out/{RECORD}", record)
    write("out/seal", "old")
    assert "no record" in replace_files(tmp_path / "out", {"seal": b"new"}, "seal")
    assert (beside.read_text(), (tmp_path / "out" / "kept-1" / "seal").read_text()) == ("mine", "old")
