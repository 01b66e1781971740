import pandas as pd
import pytest

import jesm
from jesm.pipeline.config import load_config
from jesm.pipeline.workflow.prune import prune
from tests.workflow.project import Project, append, copy_checkout

pytestmark = pytest.mark.slow

PROVISIONING = {"precalc", "max_throughput", "remove_redundant"}


def test_reruns_do_what_changed_and_no_more(tmp_path):
    project = Project(tmp_path / "with space")
    project.configure(a={})
    assert project.run() > PROVISIONING
    project.assert_fresh()
    steps = len(project.plan("a").iterations)
    assert project.output.count("a  Step ") == steps
    assert len(project.output.splitlines()) < steps + 15
    assert "just enough" in project.output
    assert project.run() == set()

    project.configure(a={"spacing": "fix", "spacing_ghz": 25})
    assert project.run() == {"spacing", "qot_check", "refine", "result", "report", "publish", "all"}
    project.assert_fresh()

    project.configure(a={"spacing": "cso"})  # wider spacing lets the loop go on for longer
    project.run()
    project.assert_fresh()
    assert len(project.plan("a").iterations) > steps

    mine = project.results / "runs" / "a" / "notes.txt"
    mine.write_text("mine")
    project.configure(a={})
    assert project.run() == {"publish", "all"}
    project.assert_fresh()
    assert len(project.plan("a").iterations) == steps

    (project.results / "runs" / "a" / "lightpaths.csv").unlink()
    assert project.run() == {"publish", "all"}

    project.set_length(900)
    assert project.run() > PROVISIONING | {"routes"}
    project.assert_fresh()

    kept = project.results / "cache" / "spacing" / "mine"
    kept.mkdir()
    assert len(prune([load_config(project.folder / "config.yaml")], dry_run=False)[0]) > 5
    assert project.run() == set()
    assert (mine.read_text(), kept.exists()) == ("mine", True)


def test_changed_code_reruns_its_stage(tmp_path):
    root = copy_checkout(tmp_path / "checkout")
    project, clean = Project(tmp_path / "project", root), Project(tmp_path / "clean", root)
    project.configure(a={})
    project.run()
    before = project.plan("a")

    append(root / "jesm" / "report" / "assets" / "report.css", "\n/* edited */\n")
    assert project.run() == {"result", "report", "publish", "all"}
    assert "/* edited */" in (project.results / "report.html").read_text()

    append(
        root / "jesm" / "optimise" / "spacing" / "grids.py",
        "\n\ndef none(case, paths):\n    return replace(paths, first_slot=2 * paths.packed_slot)\n",
    )
    assert project.run() & {"inputs", "routes", "spacing"} == {"spacing"}
    assert len(list(project.results.glob("cache/provisioning/*"))) == 1
    clean.configure(a={})
    clean.run()
    assert len(project.plan("a").iterations) > len(before.iterations)
    pd.testing.assert_frame_equal(project.plan("a").lightpaths, clean.plan("a").lightpaths)


def test_the_default_method_equals_one_process(tmp_path):
    project = Project(tmp_path)
    project.configure(
        a={
            "provisioner": "fast",
            "spacing": "cso",
            "margin": "per_lightpath",
            "power": "per_lightpath",
            "physics": "realistic",
        }
    )
    assert "refine" in project.run()
    project.assert_fresh()


def test_a_configfile_replaces_the_scenarios_and_an_infeasible_run_is_a_row(tmp_path):
    project = Project(tmp_path)
    project.configure(
        **{"=a/b {x} 東京": {"margin": "excessive"}, "full": {"spacing": "fix", "load": 1.0, "psd_uw_per_ghz": "auto"}}
    )
    (tmp_path / "config.yaml").rename(tmp_path / "other.yaml")
    project.configure(unwanted={})
    project.run("--configfile", "other.yaml")
    rows = pd.read_parquet(project.results / "summary.parquet")
    assert rows[["run", "status"]].to_numpy().tolist() == [["=a/b {x} 東京", "ok"], ["full", "infeasible"]]
    assert "needs" in rows["reason"][1]
    assert pd.read_csv(project.results / "summary.csv")["run"][0] == "'=a/b {x} 東京"
    assert jesm.load(project.results / "runs" / rows["folder"][0]).summary["status"] == "ok"
    project.run("--configfile", "other.yaml", "--report", "snakemake.html")
    assert "report.html" in (tmp_path / "snakemake.html").read_text()


def test_loops_that_advance_together_all_finish(tmp_path):
    project = Project(tmp_path)
    project.configure(**{f"load{load}": {"load": load / 10} for load in (4, 5, 6, 7)})
    assert "publish" in project.run("--cores", "8")
    project.assert_fresh()


def test_a_higher_effort_adds_a_search_to_the_one_that_is_cached(tmp_path):
    project = Project(tmp_path)
    project.configure(a={"margin": "excessive"}, b={"margin": "excessive", "effort": 3})
    project.run()
    project.assert_fresh()
    assert project.log.count("(Rule: routes)") == 2
    assert "b, effort 2  Step 0" in project.output
