"""One more service goes onto a plan as it stands."""

import itertools
import json
import random

import networkx as nx
import pandas as pd
import pytest

import jesm
from tests.failures import assert_failures_hold
from tests.questions.networks import MODES, RING, plan_of, routes, traffic
from tests.questions.properties import assert_nothing_else_moved


@pytest.fixture(scope="module")
def plan():
    """A to B has a 200G connection with 50 Gb/s to spare."""
    return plan_of(traffic(AB=150, BC=100))


def test_spare_capacity_is_free_and_what_others_use_is_not_taken(plan):
    free, *others = jesm.add(plan, "b", "a", 50, name="small").ways
    assert (free.uses, free.cost, routes(free)) == (["shared"], 0, ["BA"])
    assert [(way.uses, way.cost, routes(way)) for way in others] == [(["new"], 4, ["BA"]), (["new"], 4, ["BCDA"])]
    assert jesm.add(plan, "A", "B", 51).ways[0].cost == 4
    assert_nothing_else_moved(plan, free, "small")


def test_spare_capacity_and_a_new_lightpath_share_a_service(plan):
    way = jesm.add(plan, "A", "B", 150).ways[0]
    assert (way.uses, way.cost) == (["shared", "new"], 4)
    assert way.plan.demands.set_index("name")["carried_gbps"].to_dict() == {"A → B": 150, "A → B (2)": 150, "": 100}


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, [["ABC"], ["ADC"]]),
        ({"via": "D"}, [["ADC"]]),
        ({"avoid": ["B"]}, [["ADC"]]),
        ({"max_latency_ms": 2}, [["ABC"]]),
        ({"protected": True}, [["ABC", "ADC"]]),
    ],
)
def test_the_rules_of_a_traffic_row_hold(plan, rules, expected):
    answer = jesm.add(plan, "A", "C", 100, name="new", **rules)
    assert list(map(routes, answer.ways)) == expected
    assert_nothing_else_moved(plan, answer.ways[0], "new")


def test_a_service_keeps_apart_from_another():
    plan = plan_of(traffic(AB=50).assign(name="first"))
    (way,) = jesm.add(plan, "A", "B", 10, disjoint_from="First").ways
    assert routes(way) == ["ADCB"]
    assert jesm.check(way.plan).valid


def test_room_that_a_later_year_needs_is_only_borrowed():
    plan = plan_of(traffic(AB=100), years=3, growth=0.4, modes=MODES[1:2])
    way = jesm.add(plan, "A", "B", 50).ways[0]
    assert (way.uses, way.lightpaths["year"].max()) == (["shared", "new"], 3)
    assert way.discounted_cost == pytest.approx(6 / 1.21)


def test_a_retune_is_a_way_only_where_the_plan_allows_it():
    lit = pd.DataFrame({"path": ["A>B"], "center_thz": 193.7, "mode": "100G", "launch_dbm": 0, "two_way": "yes"})
    study = {"lit": lit, "modes": MODES.assign(cost=2)}
    way = jesm.add(plan_of(traffic(AB=100), retune="mode", **study), "A", "B", 100).ways[0]
    assert (way.uses, way.cost, list(way.plan.lightpaths["mode"])) == (["retuned"], 0, ["200G"] * 2)
    assert jesm.add(plan_of(traffic(AB=100), **study), "A", "B", 100).ways[0].uses == ["new"]


def test_with_grooming_the_spare_capacity_of_two_hops_is_a_way():
    way = jesm.add(plan_of(traffic(AB=60, BC=60), grooming="any"), "A", "C", 40).ways[0]
    assert (way.cost, way.flows["stops"].tolist()) == (0, [["A", "B", "C"]])


def test_the_others_keep_their_gbps_in_a_plan_for_throughput():
    plan = plan_of(traffic(AB=1, BC=2), objective="throughput", slots=16, load=0.5)
    after = jesm.add(plan, "C", "D", 100).ways[0].plan
    assert after.demands["carried_gbps"].tolist() == pytest.approx([*plan.demands["carried_gbps"], 100])


@pytest.mark.parametrize(
    ("settings", "service", "reason"),
    [
        ({"slots": 4}, {"gbps": 100}, "no slots are free from end to end, and the fullest link is A → B"),
        ({"slots": 8}, {"gbps": 1000}, "New connections were found for"),
        ({}, {"gbps": 100, "protected": True}, "No route has a backup"),
        ({}, {"gbps": 1e8}, "more than the fibres at its ends can hold"),
    ],
)
def test_it_says_what_blocks_a_service(settings, service, reason):
    answer = jesm.add(plan_of(traffic(AB=100), RING[:1], **settings), "A", "B", **service)
    assert not answer
    assert reason in answer.reason


def test_the_slots_of_a_restoration_are_not_taken():
    plan = plan_of(traffic(AB=100), slots=4, restoration="link")
    assert "kept for restorations" in jesm.add(plan, "C", "D", 100).reason


@pytest.mark.parametrize(
    ("service", "message"),
    [
        ({"source": "Aa"}, "no node 'Aa'. Did you mean 'A'"),
        ({"gbps": float("nan")}, "gbps is nan"),
        ({"year": 2}, "no year 2"),
        ({"restored": True}, "no restoration"),
        ({"via": ["B"], "avoid": ["B"], "target": "C"}, "contradict"),
    ],
)
def test_a_bad_service_is_refused(plan, service, message):
    with pytest.raises(jesm.InputError, match=message):
        jesm.add(plan, **{"source": "A", "target": "B", "gbps": 10} | service)


def cheapest_by_brute_force(plan, network, source, target, gbps):
    """Try every set of up to two new lightpaths, on every route and slot, with `jesm.evaluate` as the judge."""
    lit, demands = plan.lightpaths, plan.demands.set_index(["source", "target"])
    gbps -= (demands["capacity_gbps"] - demands["carried_gbps"]).get((source, target), 0)
    paths = list(nx.all_simple_paths(nx.from_pandas_edgelist(network), source, target))
    options = list(itertools.product(paths, MODES.itertuples(), range(9)))
    sets = [own for count in range(3) for own in itertools.combinations(options, count)]
    sets = [own for own in sets if sum(mode.bitrate_gbps for _, mode, _ in own) >= gbps]
    taken = {
        (hop, row.first_slot + n) for row in lit.itertuples() for hop in itertools.pairwise(row.path) for n in range(4)
    }
    for own in sorted(sets, key=lambda own: sum(mode.cost for _, mode, _ in own)):
        slots = [(hop, first + n) for path, _, first in own for hop in itertools.pairwise(path) for n in range(4)]
        if len(set(slots) - taken) < len(slots):
            continue
        new = pd.DataFrame(
            [(path, mode.mode, 193.65 + first * 0.0125) for path, mode, first in own],
            columns=["path", "mode", "center_thz"],
        )
        every = pd.concat([lit[new.columns], new]) if own else lit[new.columns]
        if (
            jesm.evaluate(network, every.reset_index(drop=True), modes=MODES, slots=12, psd_uw_per_ghz=20)["q_db"] >= 0
        ).all():
            return sum(mode.cost for _, mode, _ in own)
    return None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_on_a_tiny_case_the_first_way_is_the_cheapest_that_exists(seed):
    chance = random.Random(seed)
    network = RING.assign(length_km=[chance.choice([100, 300, 700]) for _ in range(4)])
    pairs = ["".join(own) for own in chance.sample(list(itertools.permutations("ABCD", 2)), 5)]
    demands = traffic(**{pair: chance.choice([60, 150, 250]) for pair in pairs[:4]})
    plan = plan_of(demands, network, slots=12, two_way=False, psd_uw_per_ghz=20)
    service = *chance.choice(pairs[2:]), chance.choice([40, 120, 200, 250])
    answer, least = jesm.add(plan, *service), cheapest_by_brute_force(plan, network, *service)
    assert (answer.ways[0].cost if answer else None) == least


@pytest.mark.slow
def test_twenty_services_in_turn_leave_a_plan_with_years_grooming_and_restoration_valid(tmp_path):
    network = pd.concat([RING, pd.DataFrame({"source": ["A"], "target": ["C"], "length_km": [250]})])
    plan = plan_of(
        traffic(AB=150, AC=30, BD=40), network, slots=200, years=3, growth=0.3, grooming="any", restoration="link"
    )
    chance = random.Random(0)
    for number in range(20):
        service = *chance.sample("ABCD", 2), chance.choice([10, 40, 100])
        way = chance.choice(jesm.add(plan, *service, name=f"s{number}", year=chance.randint(1, 3)).ways)
        assert_nothing_else_moved(plan, way, f"s{number}")
        way.plan.save(tmp_path)
        assert jesm.check(tmp_path).problems == []
        assert_failures_hold(tmp_path)
        plan = jesm.load(tmp_path)
    assert plan.summary["status"] == "ok"


@pytest.mark.slow
def test_the_command_lists_takes_and_leaves_the_plan_alone(plan, cli, tmp_path):
    plan.save(folder := tmp_path / "plan")
    files = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert "1. New lightpaths: cost 4, latency 1.47 ms" in cli("add", "plan", "A", "C", 100).stdout
    taken = cli("add", "plan", "A", "C", 100, "--name", "=x", "--take", 2, "--out", "next", "--json")
    assert [way["latency_ms"] for way in json.loads(taken.stdout)["ways"]] == [1.47, 3.43]
    assert jesm.load(tmp_path / "next").demands.set_index("name")["latency_ms"]["=x"] == 3.43
    assert "'=x' (A → C), 100 Gb/s" in cli("diff", "plan", "next").stdout
    assert cli("add", "plan", "A", "C", 100, "--take", 1, "--out", "plan").returncode == 2
    assert cli("add", "plan", "A", "C", 100, "--max-latency-ms", 1).returncode == 1
    assert files == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_protected_service_may_work_on_its_longer_path():
    triangle = pd.DataFrame({"source": list("ABA"), "target": list("BCC"), "length_km": 400})
    plan = plan_of(traffic(AC=100), triangle, protection="link")
    way = jesm.add(plan, "A", "B", 100, via="C", name="new").ways[0]
    assert routes(way) == ["ACB", "AB"]
    assert_nothing_else_moved(plan, way, "new")


def test_the_cheapest_way_counts_whole_devices():
    """Two 100G connections look cheaper than one of 300G, but the second would need new add/drop modules."""
    prices = pd.DataFrame({"item": ["add_drop"], "price": [6], "size": [2]})
    plan = plan_of(traffic(AB=100), RING[:1], modes=MODES.assign(cost=[1, 6, 20]), prices=prices)
    assert jesm.add(plan, "A", "B", 200).ways[0].cost == 2 * 6


def test_the_cheapest_way_counts_the_spares_for_its_restoration():
    """A 300G connection does not reach round the detour, so its restoration would need more transceivers."""
    triangle = pd.DataFrame({"source": list("ABA"), "target": list("BCC"), "length_km": [200, 1200, 1200]})
    modes = MODES.assign(cost=[1, 1.6, 2], threshold_db=[6, 8, 20], transceiver=["small", "small", "large"])
    way = jesm.add(plan_of(traffic(BC=100), triangle, modes=modes, restoration="link"), "A", "B", 300).ways[0]
    assert (set(routes(way)), way.cost, way.spare_transceivers) == ({"AB"}, pytest.approx(2 * (1 + 1.6)), 0)


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"max_latency_ms": 0.1}, "No route is within 0.1 ms. The quickest takes 0.49 ms."),
        ({"via": "C", "avoid": "D"}, "No route keeps its rules: via C; avoid D."),
        ({"client_gbps": 500}, "A client is larger than the fastest mode that reaches, which carries 300 Gb/s."),
    ],
)
def test_the_reason_names_the_rule_that_blocks_the_service(plan, rules, reason):
    assert jesm.add(plan, "A", "B", 500, **rules).reason == reason


def test_a_plan_that_was_kept_has_the_psd_of_the_run_that_kept_it():
    first = plan_of(traffic(AB=100), psd_uw_per_ghz=20)
    again = plan_of(traffic(AB=100), lit=first, psd_uw_per_ghz=5)
    assert again.summary["uniform_psd_uw_per_ghz"] == 5
    more = jesm.add(again, "B", "C", 100).ways[0].plan.lightpaths
    assert more["psd_uw_per_ghz"][~more["lit"]].tolist() == [5, 5]
