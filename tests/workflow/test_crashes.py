import os
import random
import shutil
import signal

import pytest

from jesm.verify.folder import check_folder
from tests.workflow.project import Project

pytestmark = pytest.mark.slow

KILLS = int(os.environ.get("JESM_KILLS", "3"))


@pytest.mark.parametrize("seed", range(KILLS))
def test_a_plain_rerun_recovers_from_a_kill(tmp_path, seed):
    project = Project(tmp_path)
    project.configure(a={})
    chance = random.Random(seed)
    while not project.kill_once(chance, 5):  # it finished first
        shutil.rmtree(project.results)
    if (project.results / "runs" / "a" / "summary.json").exists():
        assert check_folder(project.results / "runs" / "a").failures == []
    project.run()
    project.assert_fresh()
    assert project.run() == set()


def test_without_the_profile_a_kill_leaves_snakemakes_lock_but_no_stale_result(cli, tmp_path):
    project = Project(tmp_path)
    (tmp_path / "profiles" / "default").mkdir(parents=True)
    (tmp_path / "profiles" / "default" / "config.yaml").write_text("latency-wait: 7\n")
    project.configure(a={})
    process = project.start()
    next(line for line in process.stdout if "Step 0" in line)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    refused = project.start()
    assert ("cannot be locked" in refused.communicate()[0], refused.returncode) == (True, 1)
    assert "localrule" not in cli("run").stderr  # which passes the options itself
    project.assert_fresh()

    project.run("--unlock")
    for scenario in ({"spacing": "fix", "spacing_ghz": 37.5}, {}):  # a longer loop, and back
        project.configure(a=scenario)
        project.run("--rerun-incomplete")
        project.assert_fresh()


def test_two_runs_at_once_and_a_failed_job(tmp_path):
    project = Project(tmp_path)
    project.configure(a={"margin": "excessive"})
    both = [project.start(), project.start()]
    outputs = [process.communicate()[0] for process in both]
    assert [process.returncode for process in both] == [0, 0]
    assert sum("Step 0" in output for output in outputs) == 1
    project.assert_fresh()

    good = project.plan("a").summary
    project.configure(a={"provisioner": "ilp", "solver": "nonesuch"})
    failed = project.start()
    output = failed.communicate()[0]
    assert "cannot find solver 'nonesuch'" in output
    assert "max_throughput failed for a." in output
    assert len(output.splitlines()) < 12, output
    assert failed.returncode == 1
    assert project.plan("a").summary == good
