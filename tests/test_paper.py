"""The paper's worked example, the reference throughputs, and a cut-down study."""

import subprocess
import sys

import pandas as pd
import pytest

import jesm
from jesm.base import bundle
from jesm.optimise.case import measures
from jesm.pipeline.config import load_config
from scripts.paper.figures import BY_STUDY
from scripts.reference import ROWS, paper_settings
from tests.helpers import case_of, provisioned

pytestmark = pytest.mark.slow

STUDIES = bundle.ROOT / "workflow" / "paper"


def example(**settings):
    common = {"physics": "paper", "slots": 320, "load": 60 / 320, "baud_gbd": 16, "psd_uw_per_ghz": 15.03}
    return jesm.plan(STUDIES / "line600.csv", traffic=STUDIES / "one_way.csv", **common, **settings)


@pytest.mark.parametrize(
    ("settings", "gbps", "least_margin_db"),
    [
        ({"margin": "excessive", "spacing": "none"}, 112.5, 0.61),
        ({"margin": "excessive"}, 112.5, 1.43),
        ({"margin": "just_enough"}, 125, 0.04),
        ({"margin": "just_enough", "spacing": "fix", "spacing_ghz": 125}, 125, 0.02),
    ],
)
def test_600_km_example(settings, gbps, least_margin_db):
    plan = example(**settings)
    assert list(plan.lightpaths["bitrate_gbps"]) == [gbps] * 30
    assert plan.iterations["throughput_gbps"][0] == 30 * 112.5
    assert plan.summary["min_q_db"] == pytest.approx(least_margin_db, abs=0.12)


def name(row):
    return f"{row['network']}-{row['baud_gbd']}-{row['load']}"


@pytest.mark.parametrize("row", ROWS, ids=name)
def test_fast_reaches_the_reference_with_the_worst_case_margin(row):
    case = case_of(**paper_settings(**row))
    lightpaths = provisioned(case)
    assert 1000 * row["excessive"] - 1e-6 <= measures.throughput_gbps(case, lightpaths) <= lightpaths.outcome.bound_gbps
    assert lightpaths.outcome.bound_gbps <= 1000 * row["lp_bound"] * 1.001


# make bench runs every row.
@pytest.mark.parametrize("row", [row for row in ROWS if row["network"] == "ring4" or row["load"] == 0.2], ids=name)
def test_the_loop_and_its_refinements_reach_the_reference(row):
    uniform = jesm.plan(**paper_settings(**row)).summary
    assert uniform["just_enough_throughput_gbps"] >= 1000 * row["just_enough"] - 1e-6
    assert 1000 * row["per_lightpath"] - 1e-6 <= uniform["throughput_gbps"] <= uniform["bound_gbps"]
    assert uniform["bound_gbps"] <= uniform["ceiling_gbps"] <= 1000 * row["ceiling"]
    powered = jesm.plan(**paper_settings(**row), power="per_lightpath").summary
    assert 1000 * row["power"] - 1e-6 <= powered["throughput_gbps"] <= powered["ceiling_gbps"]


@pytest.mark.parametrize("study", BY_STUDY)
def test_every_study_is_a_valid_config_over_one_cache(study):
    assert load_config(STUDIES / f"{study}.yaml").cache_dir.resolve() == bundle.ROOT / "results" / "paper" / "cache"


def test_a_cut_down_study(write, tmp_path):
    config = write(
        "cost.yaml",
        "results_dir: cost\n"
        "defaults: {network: ring4, physics: paper, slots: 20, baud_gbd: 16, margin: just_enough, margin_step_db: 2}\n"
        "scenarios: {ring: {sweep: {load: [0.4], provisioner: [heuristic, fast]}}}",
    )
    subprocess.run([sys.executable, "-m", "scripts.paper", config], cwd=bundle.ROOT, check=True)
    runs = pd.read_csv(tmp_path / "cost" / "summary.csv").set_index("provisioner")
    drawn = pd.read_csv(tmp_path / "figures" / "cost.csv").set_index("series")
    gain = 100 * (runs["throughput_gbps"] / runs["excessive_throughput_gbps"] - 1)
    assert drawn.loc["throughput, fast", "y"] == pytest.approx(gain["fast"])
    assert (tmp_path / "figures" / "cost.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "figures" / "cost.pdf").read_bytes().startswith(b"%PDF")
