import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import jesm
from jesm.pipeline import in_process
from jesm.pipeline.reading import from_python, read
from tests.helpers import random_graph

STUDY = {"objective": "cost", "gbps_per_unit": 130, "slots": 48, "effort": 0.3, "modes": "openroadm"}


def run(cores, **settings):
    shown, ended = [], []
    inputs, checked = read(*from_python({"network": random_graph(2, nodes=6), **STUDY, **settings}))
    return in_process.run(inputs, checked, shown.append, lambda job, _: ended.append(job), cores), shown, ended


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"restoration": "link"}, {"restoration": "link", "grooming": "any", "years": 2}])
def test_the_plan_and_its_messages_are_the_same_for_any_number_of_cores(settings):
    (alone, _, ended_alone), (shared, _, ended_shared) = run(1, **settings), run(3, **settings)
    assert any(job.stage == "restore_failures" and job.number for job in ended_alone)  # which workers then run
    assert (alone.summary, ended_alone) == (shared.summary, ended_shared)
    pd.testing.assert_frame_equal(alone.lightpaths, shared.lightpaths, check_exact=True)
    pd.testing.assert_frame_equal(alone.restorations, shared.restorations, check_exact=True)


@pytest.mark.parametrize("more", [{}, {"objective": "cost", "restoration": "link"}])
def test_a_later_search_that_finds_more_gives_the_plan(write, monkeypatch, more):
    # Each unit of effort then gives one route, and the demand is more than one route holds.
    for name, value in {"_FIRST_ROUTES": 1, "_FEWEST": 1, "_COMPARED_SIZE": 0}.items():
        monkeypatch.setattr(f"jesm.optimise.routing.stage.{name}", value)
    monkeypatch.setattr("jesm.optimise.routing.stage.generate_routes", lambda graph, routes, protection: routes)
    links = write("l.csv", "source,target,length_km\nA,B,100\nB,C,100\nA,C,100\n")
    settings = {"traffic": write("t.csv", "source,target,demand\nA,C,2400\n"), "slots": 16, "baud_gbd": 16} | more
    low, high = (jesm.plan(links, **settings, effort=effort) for effort in (1, 3))
    assert low.summary["throughput_gbps"] < 2400 <= high.summary["throughput_gbps"]
    assert (high.summary["settings"]["effort"], jesm.check(high).problems) == (3, [])


def test_progress_counts_the_failures():
    plan, shown, _ = run(1, restoration="link")
    count = len(plan.summary["by_failure"])
    assert [text for text in shown if "failure" in text][:count] == [
        f"Restoring failure {number} of {count}" for number in range(1, count + 1)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "sent", "status"),
    [("worker", signal.SIGKILL, 1), ("all", signal.SIGINT, 130), ("parent", signal.SIGTERM, -signal.SIGTERM)],
)
def test_a_signal_leaves_no_traceback_and_no_worker(tmp_path, victim, sent, status):
    arguments = ["plan", "cost239", "--set=grooming=any", "--cores=2", "--out", tmp_path]
    process = subprocess.Popen(
        [sys.executable, "-m", "jesm", *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    next(line for line in process.stderr if "Step 0" in line)
    worker = psutil.Process(process.pid).children()[0].pid
    os.kill({"worker": worker, "all": -process.pid, "parent": process.pid}[victim], sent)
    said = process.stderr.read()  # this ends only when the workers have closed it too
    assert (process.wait(), "Traceback" in said) == (status, False)
    assert ("A worker process was ended" in said) == (victim == "worker")
