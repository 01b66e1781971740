"""Each row may have its own size of client, and no client is split between connections."""

import random
from itertools import product

import pytest

import jesm
from jesm.model.client_packing import ClientPacking
from jesm.verify.folder import check_folder

LINKS = "source,target,km\nA,B,100\nB,C,100\nA,C,100\n"
HEAD = "name,source,target,demand,client_gbps\n"


def modes(*rates):
    rows = (f"m{gbps},x,32,4,{gbps},8,{cost}\n" for gbps, cost in rates)
    return "mode,transceiver,baud_gbd,slots,bitrate_gbps,threshold_db,cost\n" + "".join(rows)


@pytest.fixture
def plan_of(write):
    def plan_of(traffic, rates, **settings):
        files = {"traffic": write("t.csv", traffic), "modes": write("m.csv", modes(*rates))}
        return jesm.plan(write("l.csv", LINKS), **files, **{"objective": "cost", "slots": 96, "effort": 0.2} | settings)

    return plan_of


def most_packed(rates, clients):
    """The most Gb/s of these clients that fit, by trying every place for each."""
    best = 0
    for places in product(range(len(rates) + 1), repeat=len(clients)):
        loads = [
            sum(size for size, place in zip(clients, places, strict=True) if place == n) for n in range(len(rates))
        ]
        if all(load <= rate for load, rate in zip(loads, rates, strict=True)):
            best = max(best, sum(loads))
    return best


@pytest.mark.parametrize(
    ("rows", "rates", "cost"),
    [
        ("x,A,B,400,400\ny,B,C,400,\n", [(200, 1), (400, 5)], 5 + 2),
        ("x,A,B,600,200\ny,B,C,600,100\n", [(300, 1)], 3 + 2),
        ("x,A,B,200,100\ny,A,B,100,10\nz,A,B,100,\n", [(400, 1)], 1),
        ("x,A,B,400,400\ny,A,B,300,100\nz,A,B,100,10\n", [(800, 1)], 1),
        ("x,A,B,150,100\ny,A,B,10,10\n", [(200, 1)], 2),
        ("x,A,B,600,200\ny,B,C,200,200\n", [(300, 1)], 4),
    ],
)
def test_a_rows_own_clients_stay_whole(plan_of, rows, rates, cost):
    summary = plan_of(HEAD + rows, rates).summary
    assert (summary["status"], summary["cost"]) == ("ok", cost)


def test_a_rows_size_replaces_the_settings(plan_of):
    plan = plan_of(HEAD + "x,A,B,600,10\ny,B,C,600,\n", [(300, 1)], client_gbps=200)
    assert (plan.summary["cost"], plan.flows["gbps"].tolist()) == (2 + 3, [600, 600])


def test_the_check_fails_a_client_that_would_be_split(plan_of, tmp_path):
    plan = plan_of(HEAD + "x,A,B,600,200\ny,B,C,10,\n", [(300, 1)])
    plan.lightpaths = plan.lightpaths.iloc[1:]
    plan.save(tmp_path / "plan")
    assert "asks for 600 Gb/s and has 400" in check_folder(tmp_path / "plan").failures[0]


def test_different_sizes_are_warned_of_under_the_throughput_objective(plan_of):
    summary = plan_of(HEAD + "x,A,B,1,100\ny,B,C,1,10\n", [(300, 1)], objective="throughput", slots=8).summary
    assert "client_gbps was not used" in summary["warnings"][0]


@pytest.mark.parametrize("seed", range(40))
def test_the_packing_serves_all_exactly_where_brute_force_does(seed):
    chance = random.Random(seed)
    rates, clients = chance.choices([100, 150, 200], k=2), chance.choices([25, 40, 60, 100], k=5)
    packing = ClientPacking([(tuple(range(5)), rate) for rate in rates], clients.__getitem__)
    for row, size in enumerate(clients):
        packing.raise_to(row, size)
    assert (sum(map(packing.carried_gbps, range(5))) == sum(clients)) == (most_packed(rates, clients) == sum(clients))
    assert min(packing.spare_gbps) >= 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_connections_of_a_pair_hold_its_clients_also_in_a_failure(plan_of, seed):
    chance = random.Random(seed)
    rows = [(chance.choice([40, 100, 100, 200]), chance.randint(1, 2)) for _ in range(3)]
    traffic = HEAD + "".join(f"s{n},A,B,{size * count},{size}\n" for n, (size, count) in enumerate(rows))
    more = chance.choice([{}, {"grooming": "any"}, {"two_way": True}])
    plan = plan_of(traffic + "t,B,C,70,\n", [(100, 2), (300, 3)], restoration="link", **more)
    clients = [size for size, count in rows for _ in range(count)]
    own = plan.lightpaths.query("source == 'A' and target == 'B'")
    assert plan.summary["status"] == "ok"
    for failure in (None, "A – B", "A – C"):
        cut = {failure[0], failure[-1]} if failure else set()
        left = [
            row.bitrate_gbps
            for row in own.itertuples()
            if not any(cut == {*hop} for hop in zip(row.path, row.path[1:], strict=False))
        ]
        restored = plan.restorations.query("source == 'A' and target == 'B' and failure == @failure")
        assert most_packed([*left, *restored["bitrate_gbps"]], clients) == sum(clients)
