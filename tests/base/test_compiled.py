import os
import subprocess
import sys

import pytest

from jesm.base import bundle

MODULE = """
from jesm.base.compiled import kernel

@kernel(inline="always", error_model="numpy")
def ratio(a, b):
    return a / b

@kernel
def twice(a, b):
    return 2 * ratio(a, b)

print(twice(3.0, 2.0), ratio(1.0, 0.0))
"""


@pytest.mark.slow
@pytest.mark.parametrize("writable", [True, False])
def test_a_kernel_runs_whether_or_not_it_can_be_cached(write, tmp_path, writable):
    module = write("install/small.py", MODULE)
    if not writable:  # a file in the way stops even root, which permissions do not
        write("install/__pycache__", "")
    home = str(write("home", ""))
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": str(bundle.ROOT)}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run([sys.executable, module], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("3.0 inf\n", "")
    assert bool(list(tmp_path.rglob("*.nbi"))) == writable


@pytest.mark.slow
def test_a_cached_kernel_follows_an_edit_of_one_that_it_imports(write):
    lead = "from jesm.base.compiled import kernel\n"
    caller = write("caller.py", f"{lead}from callee import inner\n@kernel\ndef outer(): return inner()\nprint(outer())")
    for value in (1, 22):
        write("callee.py", f"{lead}@kernel\ndef inner(): return {value}\n")
        environment = os.environ | {"PYTHONPATH": str(bundle.ROOT)}
        assert subprocess.check_output([sys.executable, caller], env=environment, text=True) == f"{value}\n"


@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "damage"), [("*.nbi", "empty"), ("*.nbc", "empty"), ("*.nb?", "in the way")])
def test_a_damaged_cache_is_repaired_or_bypassed(write, tmp_path, pattern, damage):
    module = write("small.py", MODULE)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(bundle.ROOT)}
    subprocess.run([sys.executable, module], env=environment, check=True)
    paths = list((tmp_path / "cache").rglob(pattern))
    for path in paths:
        path.unlink()
        path.touch() if damage == "empty" else path.mkdir()
    done = subprocess.run([sys.executable, module], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr, len(paths) > 1) == ("3.0 inf\n", "", True)
    assert all(path.stat().st_size for path in paths)
