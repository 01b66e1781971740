import gc
import os
import subprocess
import sys

import pytest

import jesm

# As the command line does: idle BLAS threads and frequent garbage collections would take much of the tests' time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def cli(tmp_path):
    def cli(*arguments, cwd=tmp_path):
        done = subprocess.run(
            [sys.executable, "-m", "jesm", *map(str, arguments)],
            cwd=cwd,
            capture_output=True,
            text=True,
            errors="replace",
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return cli


@pytest.fixture(scope="session")
def ring_plan():
    """Do not change it: save it, and change the copy."""
    return jesm.plan("ring4", slots=48, load=0.5, margin="just_enough")
