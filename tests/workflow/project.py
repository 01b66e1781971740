"""A folder with a config, and real Snakemake to run in it."""

import contextlib
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys

import pandas as pd

import jesm
from jesm.base import bundle

# Two steps that pass and one that fails.
BASE = {"network": "links.csv", "physics": "paper", "slots": 20, "load": 0.5, "baud_gbd": [16], "psd_uw_per_ghz": 35}
BASE |= {"margin_step_db": 2.0, "margin": "just_enough", "provisioner": "heuristic", "spacing": "none"}


def copy_checkout(root):
    """A checkout whose code a test may edit."""
    for name in ("jesm", "profiles", "workflow", "scripts", "resources"):
        shutil.copytree(bundle.ROOT / name, root / name)
    shutil.copy(bundle.ROOT / "Snakefile", root)
    return root


def append(path, text):
    path.write_text(path.read_text() + text)


class Project:
    def __init__(self, folder, root=bundle.ROOT):
        self.folder, self.root, self.results = folder, root, folder / "results"
        folder.mkdir(exist_ok=True)
        self.set_length(400)

    def set_length(self, km):
        (self.folder / "links.csv").write_text(f"source,target,length_km\nA,B,{km}\nB,C,300\n")

    def configure(self, **scenarios):
        self.scenarios = scenarios
        (self.folder / "config.yaml").write_text(json.dumps({"defaults": BASE, "scenarios": scenarios}))

    def start(self, *options):
        command = [sys.executable, "-m", "snakemake", "--snakefile", self.root / "Snakefile", "--cores", "2", *options]
        return subprocess.Popen(
            command,
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *options):
        """The rules that ran, from Snakemake's log."""
        shutil.rmtree(self.folder / ".snakemake" / "log", ignore_errors=True)
        process = self.start(*options)
        self.output = process.communicate()[0]
        assert process.returncode == 0, self.output
        self.log = "".join(path.read_text() for path in self.folder.glob(".snakemake/log/*"))
        return set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", self.log))

    def plan(self, name):
        return jesm.load(self.results / "runs" / name)

    def assert_fresh(self):
        """Each published plan is the one that `jesm.plan` makes from scratch."""
        for name, settings in self.scenarios.items():
            with contextlib.chdir(self.folder):
                expected = jesm.plan(**BASE | settings)
            pd.testing.assert_frame_equal(self.plan(name).lightpaths, expected.lightpaths, check_exact=True)
            pd.testing.assert_frame_equal(self.plan(name).iterations, expected.iterations, check_exact=True)
            assert self.plan(name).summary == expected.summary

    def kill_once(self, chance: random.Random, longest_s):
        """Kill Snakemake at a random moment: with its jobs, or alone so that they run on as orphans."""
        process = self.start()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=chance.uniform(0.1, 1) * longest_s)
        with contextlib.suppress(ProcessLookupError):
            (os.killpg if chance.random() < 0.7 else os.kill)(process.pid, signal.SIGKILL)
        process.communicate()
        return process.returncode == -signal.SIGKILL
