"""Tiny groomed plans against an integer program. JESM_OPTIMA multiplies their number."""

import os
import random
from itertools import combinations, permutations

import pytest

import jesm
from tests.exhaustive_grooming import least_cost

CASES = 16 * int(os.environ.get("JESM_OPTIMA", "1"))
TABLES = ([(400, 1)], [(100, 1), (400, 2.5)], [(150, 2), (250, 3)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_a_tiny_plan_is_the_optimum_and_its_floor_is_no_higher(write, seed):
    chance = random.Random(seed)
    nodes, modes, bidirectional = "ABCDE"[: chance.randint(3, 5)], chance.choice(TABLES), chance.random() < 0.5
    pairs = list((combinations if bidirectional else permutations)(nodes, 2))
    demands = {
        pair: chance.choice([10, 30, 60, 110, 170, 260, 450]) for pair in chance.sample(pairs, min(len(pairs), 7))
    }
    sites = chance.choice([list(nodes), list(nodes), chance.sample(nodes, 2)])
    max_transits, price = chance.choice([1, 2, 2]), chance.choice([0, 0, 0.001, 0.004])
    client_gbps = chance.choice([None, None, 10, 100])
    rows = [(*pair[::way], gbps) for pair, gbps in demands.items() for way in ((1, -1) if bidirectional else (1,))]
    ring = "".join(f"{a},{b},20\n" for a, b in zip(nodes, nodes[1:] + nodes[0], strict=True))
    table = "".join(f"m{rate},32,3,{rate},5,{cost}\n" for rate, cost in modes)
    summary = jesm.plan(
        write("links.csv", f"source,target,length_km\n{ring}"),
        traffic=write("traffic.csv", "source,target,demand\n" + "".join(f"{a},{b},{gbps}\n" for a, b, gbps in rows)),
        modes=write("modes.csv", f"mode,baud_gbd,slots,bitrate_gbps,threshold_db,cost\n{table}"),
        objective="cost",
        slots=128,
        margin="excessive",
        bidirectional=bidirectional,
        grooming=sites,
        max_transits=max_transits,
        transit_cost_per_gbps=price,
        client_gbps=client_gbps,
    ).summary
    best = least_cost(nodes, demands, modes, sites, max_transits, price, client_gbps, bidirectional)
    assert summary["status"] == "ok"
    assert summary["cost_floor"] <= best + 1e-6
    assert summary["cost"] == pytest.approx(best, abs=1e-5)
