"""More freedom never gives a worse plan, and no plan beats a proof. JESM_RELATIONS sets how many problems.

The problems lie near the reach of their modes, where a full band fails and a lighter load works.
"""

import os
import random
from itertools import pairwise, permutations

import numpy as np
import pytest

import jesm
from tests.helpers import case_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:No plan exists", "ignore:Found no plan")]
FIRST = int(os.environ.get("JESM_SEED", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("JESM_RELATIONS", "8")))
AT_THE_EDGE = (145, 181)  # only the slower mode works, and only at a raised PSD
HEADER = "mode,baud_gbd,slots,bitrate_gbps,threshold_db\n"
C_BAND, L_BAND = {"name": "C", "low_thz": 193.0}, {"name": "L", "low_thz": 190.0, "high_thz": 190.4}


class Problem:
    def __init__(self, seed, write):
        chance, self.write = random.Random(seed), write
        nodes = "ABCD"[: chance.choice([2, 3, 3, 4])]
        ends = list(pairwise(nodes)) + [(nodes[0], nodes[-1])] * (len(nodes) > 2 and chance.random() < 0.6)
        links = "".join(f"{a},{b},{chance.randint(200, 1600)}\n" for a, b in ends)
        pairs = list(permutations(nodes, 2))
        self.demands = {pair: chance.choice([100, 100, 200, 300]) for pair in chance.sample(pairs, min(3, len(pairs)))}
        traffic = "".join(f"{a},{b},{gbps}\n" for (a, b), gbps in self.demands.items())
        self.slots = chance.choice([24, 40, 64, 96])
        self.settings = {
            "network": write("links.csv", "source,target,length_km\n" + links),
            "traffic": write("traffic.csv", "source,target,demand\n" + traffic),
            "bands": [C_BAND | {"high_thz": 193.0 + 0.0125 * self.slots}],
            "load": chance.choice([1.0, 1.0, 0.6]),
            "psd_uw_per_ghz": chance.choice([12.0, 20.0, 30.0, "auto", "auto"]),
            "bidirectional": chance.random() < 0.3,
            "objective": chance.choice(["throughput", "throughput", "cost"]),
            "effort": 0.5,
        }
        if self.settings["objective"] == "cost":
            self.settings["gbps_per_unit"] = chance.choice([1, 3, 10])
        case = case_of(**self.settings, modes=write("probe.csv", HEADER + "m,32,4,100,0\n"))
        alone_db = -10 * np.log10(case.reach.lone_nsr[:, 0])
        furthest_db = min(alone_db[case.option_pair == pair].max() for pair in range(case.pairs.count))
        robust_db = furthest_db - chance.uniform(-0.3, 2.5)
        self.modes = f"a,32,4,100,{robust_db:.2f}\n"
        if chance.random() < 0.5:
            self.modes += f"b,32,4,300,{robust_db + chance.uniform(0.5, 5):.2f}\n"
        self.other_mode = chance.choice(
            [f"c,64,7,300,{robust_db + chance.uniform(-1, 3):.2f}\n", f"c,32,4,50,{robust_db - 3:.2f}\n"]
        )

    def plan(self, more_modes="", **changes):
        modes = self.write("modes.csv", HEADER + self.modes + more_modes)
        return jesm.plan(**self.settings | changes, modes=modes).summary

    def freedoms(self):
        yield {"bands": [C_BAND | {"high_thz": 193.0 + 0.025 * self.slots}]}
        yield {"bands": [L_BAND, *self.settings["bands"]]}
        yield {"more_modes": self.other_mode}
        yield {"power": "per_lightpath"}
        yield {"regenerators": "any"}
        if self.settings["load"] < 1:
            yield {"load": 1.0}

    def one_connection_gbps(self):
        """What one connection of the fastest mode adds to the figure, at most."""
        fastest_gbps = 300 if ",300," in self.modes else 100
        if self.settings["objective"] == "cost":
            return fastest_gbps * (1 + self.settings["bidirectional"])
        return fastest_gbps * sum(self.demands.values()) / max(self.demands.values())


def assert_no_proof_is_beaten(freer, other):
    """The plan of `other` would be valid under the settings of `freer`."""
    if freer["proven"]:
        assert other["status"] == "infeasible" if freer["status"] == "infeasible" else other["status"] != "ok"
    uniform = freer["settings"]["power"] == "uniform"
    if uniform and freer["uniform_psd_uw_per_ghz"] != other["uniform_psd_uw_per_ghz"]:  # limits hold at the run's PSD
        return
    if freer["status"] != "infeasible":
        assert other["throughput_gbps"] <= freer["ceiling_gbps"] + 1e-3
    if freer["status"] == other["status"] == "ok" and freer["settings"]["objective"] == "cost":
        assert other["cost"] >= freer["cost_floor"]


@pytest.mark.parametrize("seed", sorted({*SEEDS, *AT_THE_EDGE}))
def test_more_freedom_gives_no_worse_a_plan(write, seed):
    problem = Problem(seed, write)
    base = problem.plan()
    for freedom in problem.freedoms():
        freer = problem.plan(**freedom)
        assert freer["status"] != "infeasible" or base["status"] == "infeasible", freedom
        assert freer["throughput_gbps"] >= 0.95 * base["throughput_gbps"] - problem.one_connection_gbps(), freedom
        assert_no_proof_is_beaten(freer, base)
    assert_no_proof_is_beaten(problem.plan(margin="excessive", routes=1), base)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_throughput_is_what_the_cost_objective_can_serve(write, seed):
    problem = Problem(seed, write)
    problem.settings |= {"objective": "throughput", "gbps_per_unit": None}
    most, total_gbps = problem.plan(), sum(problem.demands.values())
    beyond_gbps = (most["throughput_gbps"] + problem.one_connection_gbps()) / 0.95 if most["throughput_gbps"] else 1
    for asked_gbps in (1.001 * beyond_gbps, 1.5 * beyond_gbps):
        assert problem.plan(objective="cost", gbps_per_unit=asked_gbps / total_gbps)["status"] == "partial"
    if most["status"] == "ok":
        assert not problem.plan(objective="cost", gbps_per_unit=most["throughput_gbps"] / total_gbps)["proven"]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_higher_effort_never_gives_a_worse_plan(write, seed):
    problem = Problem(seed, write)
    problem.settings["grooming"] = "none" if seed % 3 else "any"
    problem.settings["restoration"] = "link" if problem.settings["objective"] == "cost" else "none"

    def rank(summary):
        unrestored_gbps = sum(each["unserved_gbps"] for each in summary.get("by_failure") or ())
        return round(summary["throughput_gbps"], 3), -round(unrestored_gbps, 3), -round(summary["cost"] or 0, 6)

    summaries = [problem.plan(effort=effort) for effort in (1, 2.5)]
    assert [summary["settings"]["effort"] for summary in summaries] == [1, 2.5]
    assert rank(summaries[1]) >= rank(summaries[0])
