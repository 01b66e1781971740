import shutil
import sys

import pandas as pd
import pytest

from jesm.base import bundle
from tests.workflow.project import BASE, Project, append, copy_checkout

pytestmark = pytest.mark.slow

ONE_STEP = {"margin": "excessive"}


def runs_of(results):
    return pd.read_parquet(results / "summary.parquet")["run"].tolist()


def test_every_config_option_counts(cli, tmp_path):
    project = Project(tmp_path)
    project.configure(wanted=ONE_STEP)
    (tmp_path / "config.yaml").rename(tmp_path / "my study.yaml")
    project.configure(unwanted={})
    options = ("--config", "seed=3", "--config=slots=30", "-C", "baud_gbd=[16, 32]", "blocked_thz=[192.4, 192.42]")
    assert cli("run", "--configfile", "my study.yaml", *options).returncode == 0
    settings = project.plan("wanted").summary["settings"]
    assert [settings[key] for key in ("seed", "slots", "baud_gbd", "blocked_thz")] == [
        3,
        30,
        [16, 32],
        [[192.4, 192.42]],
    ]
    assert runs_of(project.results) == ["wanted"]

    misplaced = cli("run", "--cores", "1", "my study.yaml")
    assert (misplaced.returncode, "A config goes first" in misplaced.stderr) == (2, True)
    twice = project.start("--config", "seed=3", "--config", "slots=30")
    assert ("only the last --config" in twice.communicate()[0], twice.returncode) == (True, 2)


def test_a_scenario_is_a_target(tmp_path):
    project = Project(tmp_path)
    project.configure(**{"north east": ONE_STEP | {"sweep": {"seed": [1, 2]}}, "routes": ONE_STEP, "c": ONE_STEP})
    project.run("c")
    assert (runs_of(project.results), [path.name for path in project.results.glob("runs/*")]) == (["c"], ["c"])
    project.run("north east", "scenario-routes", "--printshellcmds")
    assert runs_of(project.results) == ["north east-seed=1", "north east-seed=2", "routes"]
    assert "localrule result:" in project.output


def test_the_linter_is_content(tmp_path):
    project = Project(tmp_path)
    project.configure(a={})
    project.run("--lint")
    assert not project.results.exists()


@pytest.mark.parametrize("inline", [True, False])
def test_use_as_a_module(tmp_path, inline):
    project = Project(tmp_path, root=tmp_path)
    project.configure(a=ONE_STEP)
    config = {"defaults": BASE, "scenarios": {"a": ONE_STEP}} if inline else {"jesm_config": "config.yaml", "seed": 0}
    (tmp_path / "Snakefile").write_text(f"""
rule mine:
    input: "copy.csv"

module jesm:
    snakefile: {str(bundle.ROOT / "Snakefile")!r}
    config: {config!r}
    {"" if inline else "prefix: 'elsewhere'"}

use rule * from jesm as jesm_*

rule copy:
    input: rules.jesm_all.input
    output: "copy.csv"
    shell: "cp results/summary.csv {{output}}"
""")
    assert {"mine", "jesm_qot_check"} < project.run()
    assert pd.read_csv(tmp_path / "copy.csv")["run"].tolist() == ["a"]
    project.assert_fresh()


def test_a_forced_rerun_is_published_and_edits_are_kept(tmp_path):
    project = Project(tmp_path / "project", copy_checkout(tmp_path / "checkout"))
    # As a solver with a time limit may, this strategy ends otherwise when it runs again.
    append(
        project.root / "jesm" / "optimise" / "spacing" / "grids.py",
        "\n\ndef none(case, paths):\n"
        "    return replace(paths, first_slot=int(open('pitch').read()) * paths.packed_slot)\n",
    )
    (project.folder / "pitch").write_text("1")
    project.configure(a={})
    project.run()
    before = project.plan("a").summary
    append(project.results / "runs" / "a" / "lightpaths.csv", "mine")
    (project.results / "report.html").write_text("mine")

    (project.folder / "pitch").write_text("2")
    project.run("--forcerun", "spacing")
    row, after = pd.read_parquet(project.results / "summary.parquet").iloc[0], project.plan("a").summary
    assert row["throughput_gbps"] == after["throughput_gbps"] > before["throughput_gbps"]
    assert project.output.count("kept-1") == 2
    assert project.plan("a/kept-1").summary == before
    assert (project.results / "kept-1" / "report.html").read_text() == "mine"


def test_jobs_do_without_the_worker(tmp_path, monkeypatch):
    monkeypatch.setenv("JESM_NO_WORKER", "1")
    project = Project(tmp_path)
    project.configure(a=ONE_STEP)
    project.run("publish")  # another name for every scenario
    project.assert_fresh()
    assert pd.read_csv(next(project.results.rglob("spacing.tsv")), sep="\t")["cpu_time"][0] > 0


def test_a_job_that_is_killed_says_so(tmp_path):
    project = Project(tmp_path / "project", copy_checkout(tmp_path / "checkout"))
    append(
        project.root / "jesm" / "optimise" / "precalc.py",
        "\n\ndef precalc(case, step):\n    import os\n\n    os.kill(os.getpid(), 9)\n",
    )
    project.configure(a={})
    failed = project.start()
    output = failed.communicate()[0]
    assert (failed.returncode, "precalc failed for a." in output) == (1, True)
    assert "ended by signal 9" in output or sys.platform != "linux"


def test_the_workflow_runs_when_snakemake_has_moved_its_innards(tmp_path):
    project = Project(tmp_path / "project", copy_checkout(tmp_path / "checkout"))
    append(
        project.root / "jesm" / "pipeline" / "workflow" / "invocation.py",
        "\n\nattrgetter = lambda _: lambda it: it.moved\n",
    )
    project.configure(a=ONE_STEP)
    (project.folder / "elsewhere").mkdir()
    for name in ("config.yaml", "links.csv"):
        shutil.copy(project.folder / name, project.folder / "elsewhere")
    project.run("--configfile", "elsewhere/config.yaml", "--config", "baud_gbd=[16, 32]")
    assert project.plan(tmp_path / "project/elsewhere/results/runs/a").summary["settings"]["baud_gbd"] == [16, 32]
    project.run()
    project.assert_fresh()


def test_a_dry_run_writes_nothing(tmp_path):
    project = Project(tmp_path)
    project.configure(a={})
    project.run("--dry-run")
    assert "qot_check" in project.output
    assert not project.results.exists()


def test_a_conda_environment_needs_no_conda_on_the_path(tmp_path):
    project = Project(tmp_path / "project", copy_checkout(tmp_path / "checkout"))
    (tmp_path / "conda-meta").mkdir()
    append(project.root / "jesm" / "pipeline" / "workflow" / "session.py", f"\n\nsys.prefix = {str(tmp_path)!r}\n")
    project.configure(a=ONE_STEP)
    project.run("--quiet")
    assert len(project.output.splitlines()) < 15, project.output
    project.assert_fresh()
