"""Plans and proven limits, against the optima of tiny problems. JESM_OPTIMA sets how many seeds each kind gets."""

import os

import pytest

from tests.exhaustive import Cable, Mode, Optimum, Tiny, seeded, spectrum

KINDS = {
    "plain": {},
    "two-way on lit": {"bidirectional": True, "lit": True},
    "link protection": {"protection": "link", "groups": True},
    "node protection": {"protection": "node", "nodes": 5},
    "regenerators": {"regenerators": ["B", "C"], "pairs": 2},
    "everything": {"regenerators": ["B"], "protection": "link", "lit": True, "bidirectional": True, "pairs": 2},
}
SEEDS = range(1, 1 + int(os.environ.get("JESM_OPTIMA", "1")))
each_problem = pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in KINDS for seed in SEEDS])


def plans(tiny, folder):
    """Each plan, and whether it must be optimal. The limits must hold even where it has too few routes for that."""
    yield tiny.plan(folder), True
    if "objective" in tiny.settings or "budget" in tiny.settings:
        yield tiny.plan(folder, provisioner="ilp"), True
    yield tiny.plan(folder, routes=1), False


@pytest.mark.slow
@each_problem
@pytest.mark.parametrize("limited", [False, True], ids=["no budget", "budget"])
def test_the_most_throughput(tmp_path, kind, seed, limited):
    budget = 40 if {"protection", "bidirectional"} & set(KINDS[kind]) else 12
    tiny = seeded(seed, **KINDS[kind], **{"budget": budget} if limited else {})
    optimum = Optimum(tiny)
    most_gbps = optimum.most_throughput()
    for plan, optimal in plans(tiny, tmp_path):
        summary = plan.summary
        if optimal:
            assert summary["throughput_gbps"] == pytest.approx(most_gbps, abs=1e-3)
        assert most_gbps == 0 or not summary["proven"]
        if summary["status"] == "ok":
            least_cost = optimum.cost_of_throughput(summary["throughput_gbps"])
            assert summary["ceiling_gbps"] >= most_gbps - 1e-3
            assert summary["cost_floor"] <= least_cost <= summary["cost"]
            assert summary["cost"] == least_cost or not (optimal and limited)


@pytest.mark.slow
@each_problem
def test_the_most_served_then_the_least_cost_then_the_least_spectrum(tmp_path, kind, seed):
    tiny = seeded(seed, **KINDS[kind], objective="cost")
    optimum = Optimum(tiny)
    best = optimum.served_cost_and_spectrum()
    for plan, optimal in plans(tiny, tmp_path):
        summary = plan.summary
        if optimal:
            assert (summary["throughput_gbps"], summary["cost"], spectrum(plan)) == best
            assert (summary["status"] == "partial") == (best[0] < sum(tiny.demands.values()))
        assert best[0] < sum(tiny.demands.values()) or not summary["proven"]
        short = {(each["source"], each["target"]): each["unserved_gbps"] for each in summary["shortfalls"]}
        served = [gbps - short.get(pair, 0) for pair, gbps in tiny.demands.items()]
        assert summary["ceiling_gbps"] >= best[0]
        assert summary["cost_floor"] <= optimum.cost_of_serving(served)


@pytest.mark.slow
def test_brute_force_confirms_every_proven_verdict(tmp_path):
    """Few slots and short reaches, so that many have no plan. One route a pair makes JESM miss some that have."""
    proofs = 0
    for seed in range(24 * len(SEEDS)):
        kind = list(KINDS.values())[seed % len(KINDS)]
        tiny = seeded(seed, slots=(2, 3), **kind, objective=["throughput", "cost"][seed // len(KINDS) % 2])
        tiny.modes = [mode._replace(reach_km=min(mode.reach_km, 300)) for mode in tiny.modes]
        summary = tiny.plan(tmp_path, routes=1).summary
        assert (summary["proven"] is None) == (summary["status"] == "ok")
        if summary["proven"] and summary["status"] == "infeasible":
            assert Optimum(tiny).most_throughput() == 0, seed
        elif summary["proven"]:
            assert Optimum(tiny).served_cost_and_spectrum()[0] < sum(tiny.demands.values()), seed
        proofs += bool(summary["proven"])
    assert proofs >= 8 * len(SEEDS)


@pytest.mark.parametrize("feature", [{"protection": "link"}, {"regenerators": ["B"]}], ids=str)
def test_only_the_part_on_a_full_link_pays_for_a_narrow_mode(tmp_path, feature):
    """A lit channel leaves one slot on A → B. So one lightpath costs 5, and the other need only cost 2."""
    cheap, narrow = Mode("cheap", 2, 100, 2, 300), Mode("narrow", 1, 100, 5, 300)
    cables = [Cable("A", "B", 100), Cable("B", "C", 200), Cable("A", "C", 300)]
    if "regenerators" in feature:
        cables = [Cable("A", "B", 300), Cable("B", "C", 300)]
    settings = {"slots": 3, "objective": "cost", **feature}
    tiny = Tiny(cables, [cheap, narrow], {("A", "C"): 100}, settings, lit=[(0, cheap, 0)])
    assert tiny.plan(tmp_path).summary["cost"] == 7
