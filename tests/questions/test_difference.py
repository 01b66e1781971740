"""Two plans are compared by name and route."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import jesm
from tests.questions.networks import plan_of, traffic

FIXTURES = sorted((Path(__file__).parents[1] / "fixtures").glob("plan-*"))


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_plan_of_any_format_equals_itself_with_its_rows_shuffled(fixture, tmp_path):
    shuffled = shutil.copytree(fixture, tmp_path / "shuffled")
    for path in (shuffled / f"{name}.csv" for name in ("lightpaths", "flows", "restorations")):
        if path.exists():
            pd.read_csv(path, dtype=str, keep_default_na=False).sample(frac=1, random_state=0).to_csv(path, index=False)
    assert not jesm.diff(fixture, shuffled)
    assert jesm.diff(fixture, FIXTURES[FIXTURES.index(fixture) - 2])


def test_it_shows_the_cost_orders_lightpaths_and_services_that_differ():
    before = plan_of(traffic(AB=100, BC=100).assign(name=["kept", "gone"]))
    found = jesm.diff(before, plan_of(traffic(BA=300, CD=100).assign(name=["kept", "new"]), lit=before))
    assert found.totals.set_index("figure").loc["cost"].tolist() == [8, 10, 2]
    assert found.orders.groupby("description")["change"].sum().to_dict() == {"100G": -2, "200G": 2}
    assert found.lightpaths["change"].value_counts().to_dict() == {"added": 4, "changed": 2}
    assert found.services.set_index("name")["change"].to_dict() == {
        "kept": "changed",
        "gone": "removed",
        "new": "added",
    }


def test_a_lightpath_on_another_route_is_the_same_one_changed():
    before, after = (plan_of(traffic(AC=100).assign(name="x", via=node), two_way=False) for node in "BD")
    found = jesm.diff(before, after)
    assert [(row.path_before, row.path_after) for row in found.lightpaths.itertuples()] == [(list("ABC"), list("ADC"))]
    assert found.services["changed"][0] == ["latency_ms", "rules", "routes"]
    assert (found.totals["figure"].tolist(), found.orders.empty) == (["least residual margin, dB"], True)


def test_a_circuit_that_is_added_against_an_unnamed_one_is_shown_as_added():
    before = plan_of(traffic(AB=50))
    services = jesm.diff(before, jesm.add(before, "B", "A", 50).ways[0].plan).services
    assert services[["change", "asked_gbps_after"]].to_numpy().tolist() == [["added", 50]]


def test_other_rules_and_another_margin_are_differences():
    before = plan_of(traffic(AB=50).assign(name="own"))
    found = jesm.diff(before, plan_of(traffic(AB=50).assign(name="own", avoid="C"), design_margin_db=1))
    assert found.services["rules_after"].tolist() == ["avoid C"]
    assert found.totals.set_index("figure").loc["least residual margin, dB", "change"] == pytest.approx(-1, abs=0.02)
