import os
import subprocess
import sys
import zipfile

import pytest

import jesm
from jesm.base import bundle

pytestmark = pytest.mark.slow


def test_the_wheel_carries_the_workflow_and_its_data(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, bundle.ROOT], check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def run(*arguments, cwd=tmp_path):
        return subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    assert run("-c", "from jesm.base import bundle; print(bundle.ROOT)").strip() == str(
        tmp_path / "site" / "jesm" / "_bundle"
    )
    run("-m", "jesm", "init", "my demo")
    quick = ("margin=excessive", "effort=0.2")
    assert "report.html" in run("-m", "jesm", "run", "--config", *quick, cwd=tmp_path / "my demo")
    assert jesm.load(tmp_path / "my demo" / "results" / "runs" / "replan").summary["status"] == "ok"
