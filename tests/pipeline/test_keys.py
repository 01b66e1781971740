import ast
import json
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

from jesm.base import bundle
from jesm.base.arrays import Ragged
from jesm.model.inputs import Inputs
from jesm.pipeline.workflow.code import code_digests
from jesm.pipeline.workflow.keys import inputs_digest, run_keys
from jesm.settings import Settings
from tests.helpers import read
from tests.workflow.project import append, copy_checkout

FOLDERS = ["inputs", "routes", "provisioning", "spacing", "refine", "years", "result", "report"]
# A file of each layer, and the first folder that depends on it. All later ones do too.
FIRST = {
    "base/arrays.py": "inputs",
    "model/topology.py": "inputs",
    "formats/parquet.py": "inputs",
    "settings.py": "routes",
    "physics/gn.py": "routes",
    "pipeline/jobs/stage.py": "routes",
    "optimise/routing/shortest.py": "routes",
    "optimise/provisioning/heuristic.py": "provisioning",
    "optimise/provisioning/ilp.py": "provisioning",
    "optimise/limits/ceiling.py": "result",
    "optimise/spacing/grids.py": "spacing",
    "optimise/refine/search.py": "refine",
    "optimise/loop.py": "routes",
    "costs/prices.py": "routes",
    "planning/years/exchange.py": "years",
    "planning/grooming/search/annealing.py": None,  # this run does not groom
    "verify/plan.py": "result",
    "report/page.py": "result",
    "report/assets/report.js": "result",
    "pipeline/jobs/overview.py": "report",
    "formats/graphs/sndlib.py": None,  # what it reads is in the keys
    "planner.py": None,
    "commands/check.py": None,
    "cli.py": None,
}
EDIT_EACH = """
import json, sys
from pathlib import Path
from jesm.pipeline.workflow import code
from jesm.pipeline.workflow import keys
from jesm.pipeline.config import load_config
from jesm.pipeline.workflow.project import Project

def current():
    for cached in (code._digest, code._needs, code._files_of, keys.code_key):
        cached.cache_clear()
    project = Project(load_config(Path("config.yaml")))
    return {own.name: key for own, key in project.tasks["a"].keys.items()} | {"report": project.report_key(["a"])}

before, changed = current(), {}
for name in sys.argv[1:]:
    with open(Path("jesm", name), "a") as file:
        file.write("\\n")
    after = current()
    changed[name], before = [folder for folder in after if after[folder] != before[folder]], after
print(json.dumps(changed))
"""


def keys_of(shares_by_year=False, **values):
    found = run_keys(Settings(objective="cost", **values), "", (), None, shares_by_year, 0)
    return {folder.name: key for folder, key in found.items()}


def in_checkout(root, script, *arguments):
    (root / "script.py").write_text(script)
    command = [sys.executable, "script.py", *arguments]
    return json.loads(subprocess.run(command, cwd=root, check=True, stdout=subprocess.PIPE).stdout)


@pytest.mark.slow
def test_an_edit_in_each_layer_changes_exactly_the_keys_that_depend_on_it(tmp_path):
    (copy_checkout(tmp_path) / "config.yaml").write_text(
        "scenarios: {a: {network: ring4, objective: cost, gbps_per_unit: 1}}"
    )
    expected = {name: FOLDERS[FOLDERS.index(first) :] if first else [] for name, first in FIRST.items()}
    assert in_checkout(tmp_path, EDIT_EACH, *FIRST) == expected


def test_every_way_to_import_counts(tmp_path):
    base = copy_checkout(tmp_path) / "jesm" / "base"
    for name in "abcdefg":
        (base / f"{name}.py").write_text("")
    append(base / "a.py", "def f():\n    from jesm.base import (\n        b,  # (one)\n        c as x,\n    )\n")
    append(base / "a.py", "import os, jesm.base.d\nfrom . import e\nfrom ..base.f import *\n# import jesm.base.g\n")
    script = "import json; from jesm.pipeline.workflow.code import code_digests\n"
    script += "print(json.dumps(code_digests('jesm.base.a')))"
    assert set(in_checkout(tmp_path, script)) == {"__init__.py", *(f"base/{n}.py" for n in ("__init__", *"abcdef"))}


def test_the_scan_misses_no_import_that_python_sees():
    for path in bundle.PACKAGE.glob("*/**/*.py"):
        reached = code_digests(".".join(path.relative_to(bundle.PACKAGE.parent).with_suffix("").parts))
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("jesm."):
                name = node.module.removeprefix("jesm.").replace(".", "/")
                assert {f"{name}.py", f"{name}/__init__.py"} & set(reached), (path, name)


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"routes": 3}, "routes"),
        ({"spacing": "fix"}, "spacing"),
        ({"margin": "excessive"}, "refine"),
        ({"discount_rate": 0}, "years"),
    ],
)
def test_a_setting_changes_its_stage_and_those_after(change, first):
    before, after = (keys_of(**values) for values in ({}, change))
    assert [folder for folder in after if after[folder] != before[folder]] == FOLDERS[FOLDERS.index(first) : -1]


@dataclass(frozen=True)
class Table:
    column: object


@dataclass(frozen=True)
class MoreInputs(Inputs):
    more: object = None


def test_the_digest_covers_any_table_but_no_note():
    inputs = read("ring4")
    assert inputs_digest(replace(inputs, notes=("assumed",))) == inputs_digest(inputs)
    values = [None, "a", b"a", b"b", np.array([1.0]), np.array([np.nan]), np.array(["a"], object), np.array([b"a"])]
    values += [Ragged.of([[1], [2]]), Ragged.of([[1, 2]])]
    digests = [inputs_digest(MoreInputs(**vars(inputs), more=Table(value))) for value in values]
    assert len(set(digests)) == len(values)


def test_only_the_known_modules_import_by_name():
    """The keys cannot see such an import. These three load what the keys name themselves, or what is in none."""
    found = {path.name for path in bundle.PACKAGE.glob("*/**/*.py") if "import_module" in path.read_text()}
    assert found == {"runner.py", "execute.py", "worker.py"}


def test_the_discount_rate_reaches_the_routes_that_share_connections_by_year():
    before, after = (keys_of(shares_by_year=True, discount_rate=rate) for rate in (0.1, 0))
    assert [folder for folder in after if after[folder] != before[folder]] == FOLDERS[1:-1]
