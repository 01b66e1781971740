"""What must hold of `jesm.add`, `jesm.whatif` and `jesm.diff` on any plan."""

import json
from collections import Counter

import pandas as pd
import pytest

import jesm
from jesm.commands.printing import plain
from tests.failures import assert_failures_hold

PLACE = ["path", "fibres", "center_thz", "launch_dbm", "year", "role", "failure"]


def places(table):
    return Counter() if table is None else Counter(map(str, table.filter(PLACE).round(6).to_dict("records")))


def assert_nothing_else_moved(before, way, name):
    after = way.plan
    assert places(before.lightpaths) <= places(after.lightpaths)
    assert places(before.restorations) <= places(after.restorations)
    assert after.summary["cost"] == pytest.approx(before.summary["cost"] + way.cost)
    assert after.summary["builds"] == before.summary["builds"]
    assert after.summary["unserved_gbps"] == pytest.approx(before.summary["unserved_gbps"], abs=1e-4)
    own = after.demands.set_index("name").loc[name]
    assert (own["unserved_gbps"], own["latency_ms"]) == (0, pytest.approx(way.latency_ms, abs=1e-5))
    others = sum(each["unserved_gbps"] for each in after.summary["unrestored"] if each["name"] != name)
    assert others <= sum(each["unserved_gbps"] for each in before.summary["unrestored"]) + 1e-3
    assert sorted(way.unrestored) == sorted(
        each["failure"] for each in after.summary["unrestored"] if each["name"] == name
    )
    changes = jesm.diff(before, after)
    assert "removed" not in {*changes.lightpaths["change"], *changes.services["change"]}
    assert not any("flows" in changed for changed in changes.services["changed"])


def random_service(plan, chance):
    nodes = sorted({*plan.demands["source"], *plan.demands["target"], *plan.lightpaths["path"].explode().dropna()})
    source, target, *others = chance.sample(nodes, len(nodes))
    rules = {
        "year": chance.choice(plan.years["year"].tolist()),
        "growth": chance.choice([-0.3, 0.5]),
        "via": others[:1],
        "avoid": others[1:2],
        "max_latency_ms": chance.choice([3, 10]),
        "disjoint_from": list(filter(None, plan.demands["name"]))[:1],
        "protected": chance.random() < 0.5,
        "restored": False,
        "client_gbps": chance.choice([10, 40]),
    }
    rules = {key: value for key, value in rules.items() if chance.random() < 0.15}
    return {"source": source, "target": target, "gbps": chance.choice([1, 30, 100, 250, 700]), **rules}


def assert_adding_holds(folder, chance, out):
    """Give the number of ways."""
    plan = jesm.load(folder)
    try:
        answer = jesm.add(folder, **random_service(plan, chance))
    except jesm.InputError as error:
        assert len(str(error)) > 30
        return 0
    json.dumps(plain(answer), allow_nan=False)
    assert answer or (len(answer.reason) > 20 and "would fail its check" not in answer.reason), answer.reason
    for way in answer.ways:
        assert_nothing_else_moved(plan, way, answer.name)
    if answer:
        chance.choice(answer.ways).plan.save(out)
        assert jesm.check(out).problems == []
        if plan.restorations is not None:
            assert_failures_hold(out)
    return len(answer.ways)


def assert_cuts_agree_with_failures_csv(folder, most=100):
    restored = pd.read_parquet(folder / "inputs/traffic.parquet")["restored"].to_numpy() != 0
    plan = jesm.load(folder)
    for failure in plan.summary["by_failure"][:most]:
        years = [jesm.whatif(plan, cut=[failure["failure"]], year=year) for year in plan.years["year"]]
        if years[0].restoration != failure["failure"]:  # an earlier failure has the same links
            continue
        for ours, theirs in (("interrupted_gbps", "lost_gbps"), ("lost_gbps", "unserved_gbps")):
            assert max(own.demands[ours][restored].sum() for own in years) == pytest.approx(failure[theirs], abs=1e-4)


def assert_questions_hold(folder, chance):
    assert not jesm.diff(folder, folder)
    assert_cuts_agree_with_failures_csv(folder, 2)
    demands = jesm.load(folder).demands
    answer = jesm.whatif(folder, fail=[demands["source"][0]])
    assert answer.demands["carried_after_gbps"][0] == 0
    json.dumps(plain(answer), allow_nan=False)
    ways = assert_adding_holds(folder, chance, more := folder.with_name("one more"))
    return ways and ways + assert_adding_holds(more, chance, folder.with_name("two more"))
