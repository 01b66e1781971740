import contextlib
import json
import random
import warnings

import pandas as pd
import pytest

import jesm
from tests.test_random_problems import random_problem
from tests.workflow.project import Project

pytestmark = pytest.mark.slow

PROBLEMS = 24
TABLES = ("lightpaths", "iterations", "flows", "restorations")


def test_random_problems_give_the_same_plans_and_messages_in_the_library_and_the_workflow(tmp_path):
    project, scenarios, expected, number = Project(tmp_path), {}, {}, 0
    while len(scenarios) < PROBLEMS:
        files, values, _ = random_problem(random.Random(f"workflow {(number := number + 1)}"))
        (tmp_path / (run := f"p{number}")).mkdir()
        for name, text in files.items():
            (tmp_path / run / name).write_text(text)
        values = {"network": "links.csv"} | values | {"time_limit_s": 60}  # a solve that is cut short may differ
        values |= {key: f"{run}/{value}" for key, value in values.items() if isinstance(value, str) and value in files}
        with contextlib.chdir(tmp_path), contextlib.suppress(jesm.InputError), warnings.catch_warnings(action="ignore"):
            if values.get("provisioner") != "ilp" or values.get("slots", 99) < 20:
                expected[run], scenarios[run] = jesm.plan(**values), values
    (tmp_path / "config.yaml").write_text(json.dumps({"scenarios": scenarios}))
    project.run()
    for run, plan in expected.items():
        found = project.plan(run)
        assert found.summary == plan.summary, run
        for name in TABLES:
            if getattr(plan, name) is not None:
                pd.testing.assert_frame_equal(getattr(found, name), getattr(plan, name), check_exact=True)
    assert {plan.summary["status"] for plan in expected.values()} == {"ok", "partial", "infeasible"}
    assert all(any(getattr(plan, name) is not None for plan in expected.values()) for name in TABLES)
