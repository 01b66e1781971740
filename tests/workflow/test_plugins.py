"""The example package is really installed, in a folder of its own."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import jesm
from jesm.base import bundle, plugins
from jesm.extend import Packing
from jesm.optimise.provisioning import heuristic
from tests.workflow.project import Project

pytestmark = pytest.mark.slow

EXAMPLE = bundle.ROOT / "docs" / "examples" / "first_fit"
SMALL = {"slots": 24, "load": 0.5, "baud_gbd": [32], "effort": 0.1}


def install(source, site):
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", site]
    shutil.rmtree(site, ignore_errors=True)
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)


def test_the_example_runs_in_a_sweep_beside_fast_and_a_new_version_reruns_it_alone(tmp_path, monkeypatch):
    assert len((EXAMPLE / "jesm_first_fit.py").read_text().splitlines()) < 60
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    install(source, site)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=":")
    project = Project(tmp_path / "project")
    project.configure(both={"spacing": "stretch", "sweep": {"provisioner": ["fast", "first_fit"]}})
    project.run()
    runs = {jesm.load(own).summary["settings"]["provisioner"]: own for own in (project.results / "runs").iterdir()}
    project.scenarios = {own.name: {"provisioner": name, "spacing": "stretch"} for name, own in runs.items()}
    project.assert_fresh()
    plans = {name: jesm.load(own) for name, own in runs.items()}
    assert 0 < plans["first_fit"].summary["throughput_gbps"] <= plans["fast"].summary["throughput_gbps"]
    assert (plans["first_fit"].lightpaths["first_slot"] > plans["first_fit"].lightpaths["packed_slot"]).any()

    project.configure(own={"provisioner": "first_fit"}, fast={"provisioner": "fast"})
    project.run()
    (source / "pyproject.toml").write_text((EXAMPLE / "pyproject.toml").read_text().replace('"1.0"', '"1.1"'))
    install(source, site)
    assert "max_throughput" in project.run()
    assert {line.split()[0] for line in project.output.splitlines() if " Step " in line} == {"own"}

    with pytest.raises(jesm.InputError, match="has no least_cost"):
        jesm.plan("ring4", provisioner="first_fit", objective="cost", gbps_per_unit=100)
    shutil.rmtree(site)
    assert jesm.check(project.results / "runs" / "own").valid
    with pytest.raises(jesm.InputError, match=r"jesm\.provisioners"):
        jesm.plan("ring4", provisioner="first_fit")


@pytest.mark.parametrize(
    ("packing", "fault"),
    [
        (None, "no jesm.extend.Packing"),
        (Packing(np.array([-1]), np.array([0])), "whole numbers from 0"),
        (Packing(np.array([0, 0]), np.array([0])), "a whole first slot for each of the 2"),
        (Packing(np.array([0]), np.array([0.5])), "a whole first slot"),
        (Packing(np.array([0, 0]), np.array([0, 1])), "overlap"),
        (Packing(np.array([0]), np.array([12])), "not open"),
        (Packing(np.array([0]), np.array([-4])), "not open"),
    ],
)
def test_a_faulty_packing_is_refused(monkeypatch, packing, fault):
    monkeypatch.setattr(plugins, "load", lambda *_: SimpleNamespace(max_throughput=lambda *_: packing))
    with pytest.raises(jesm.JesmError, match=f"'mine' gave a faulty packing: .*{fault}"):
        jesm.plan("ring4", provisioner="mine", **SMALL)


def test_a_plug_ins_bound_is_not_taken_as_proven(monkeypatch):
    def max_throughput(problem, settings):
        found = heuristic.max_throughput(problem, settings)
        return Packing(found.candidate, found.slot, bound_gbps=1.0)

    monkeypatch.setattr(plugins, "load", lambda *_: SimpleNamespace(max_throughput=max_throughput))
    summary = jesm.plan("ring4", provisioner="mine", **SMALL).summary
    assert summary["bound_gbps"] >= summary["throughput_gbps"] > 1


def test_a_faulty_layout_is_refused(monkeypatch):
    monkeypatch.setattr(plugins, "load", lambda *_: lambda layout, settings: 0 * layout.first_slot)
    with pytest.raises(jesm.JesmError, match=r"'mine' gave a faulty layout: .*overlap"):
        jesm.plan("ring4", spacing="mine", **SMALL)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ({"max_throughput": lambda *_: 1 / 0}, "'mine' failed with ZeroDivisionError"),
        ({"max_throughput": heuristic.max_throughput, "remove_redundant": lambda *_: Packing()}, "lost throughput"),
    ],
)
def test_a_plug_in_that_fails_is_named(monkeypatch, functions, message):
    monkeypatch.setattr(plugins, "load", lambda *_: SimpleNamespace(**functions))
    with pytest.raises(jesm.JesmError, match=message):
        jesm.plan("ring4", provisioner="mine", **SMALL)


def test_an_empty_answer_is_not_blamed_on_the_spectrum(monkeypatch):
    monkeypatch.setattr(plugins, "load", lambda *_: SimpleNamespace(max_throughput=lambda *_: Packing()))
    with pytest.warns(UserWarning, match="Found no plan. The provisioner 'mine' did not give"):
        jesm.plan("ring4", provisioner="mine", **SMALL)
