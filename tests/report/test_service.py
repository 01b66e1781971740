"""Connections, transceivers and failures. The expected values are worked from the files in conftest.py."""

import copy

import pytest

import jesm
from jesm.report.details import details
from tests.ruled import ruled_plan

FAILURE_COLUMNS = ("Demand unserved, Gb/s", "Demands hit", "Capacity lost, Gb/s", "Connections down")


@pytest.mark.slow
def test_choosing_a_connection_draws_it(cost_plan, page, show):
    show(cost_plan)
    number = cost_plan.lightpaths.query("role == 'backup'")["connection"].iloc[0]
    page.get_by_role("button", name=f"Draw connection {number}", exact=True).last.click()
    drawn = [page.locator(f"#map .{role}").all_text_contents() for role in ("working", "backup")]
    assert drawn == [["A → B"], ["A → R", "R → B"]]
    assert page.locator("#map .regenerator").all_text_contents() == ["Regenerator at R"]
    assert page.locator("#lightpaths tr.chosen").count() == 3
    page.get_by_role("button", name="Show the load").click()
    assert page.locator("#map .backup, #lightpaths tr.chosen").count() == 0


def test_capacity_counts_connections(cost_plan, page, show):
    show(cost_plan)
    assert sorted(page.locator("#demands circle").all_text_contents()) == [
        "A → B and 1 more: asks 150.0, has 200.0 Gb/s",
        "A → C: asks 250.0, has 300.0 Gb/s",
        "C → A: asks 100.0, has 0.0 Gb/s",
    ]


def test_transceivers_by_node(cost_plan, show, rows):
    show(cost_plan)
    assert [list(row.values()) for row in rows("#transceivers")] == [
        ["A", "7", "0", "0", "7 × 100G"],
        ["B", "4", "0", "2", "4 × 100G"],
        ["C", "4", "0", "2", "4 × 100G"],
        ["R", "0", "2", "0", "2 × 100G"],
    ]


def test_single_failures(cost_plan, page, show, rows):
    show(cost_plan)
    shown = {row["Failure"]: tuple(row[name] for name in FAILURE_COLUMNS) for row in rows("#failures")}
    assert shown == {
        **dict.fromkeys(("cable B – C", "risk group duct"), ("400.0", "2", "500.0", "5")),
        **dict.fromkeys(("cable A – B", "node B"), ("250.0", "1", "300.0", "3")),
        **dict.fromkeys(("cable A – R", "cable B – R", "node A", "node C", "node R"), ("0.0", "0", "0.0", "0")),
    }
    assert "A failed node's own traffic is left out." in page.inner_text("#run")


def test_spare_capacity_on_another_route_takes_up_a_failure(cost_plan):
    plan = copy.copy(cost_plan)
    table = plan.lightpaths.query("demand_source == 'A' and demand_target == 'B'")
    # Each path becomes a connection of its own: 400 Gb/s for a demand of 150, of which three are kept.
    table = table.assign(connection=2 * table["connection"] + (table["role"] == "backup"), role="working")
    plan.lightpaths = table[table["connection"] != table["connection"].max()]
    found = details(plan)["traffic_by_year"][0]["failures"]
    by_name = {each["name"]: (each["interrupted_gbps"], each["capacity_gbps"]) for each in found}
    assert (by_name["A – B"], by_name["R"]) == ((50, 200), (0, 100))


def test_failures_of_an_unprotected_throughput_plan(write, show, rows):
    plan = jesm.plan(write("line.csv", "source,target,length_km\nA,B,80\nB,C,80\n"), slots=24, margin="excessive")
    show(plan)
    # Of the six equal demands, four cross each cable and two pass through B.
    assert {row["Failure"]: row["Of all carried, %"] for row in rows("#failures")} == {
        "cable A – B": "66.7",
        "cable B – C": "66.7",
        "node B": "33.3",
        "node A": "0.0",
        "node C": "0.0",
    }


@pytest.mark.slow
def test_a_service_is_found_by_name_and_drawn(write, page, show, rows):
    show(ruled_plan(write, "<b>main,A,B,100,,,0.5,", "spare,A,B,500,,,,<b>main", "other,C,F,10,,,,"))
    page.get_by_label("Filter services").fill("spare")
    assert [(row["Name"], row["Latency, ms"]) for row in rows("#services")] == [("<b>main", "0.49"), ("spare", "1.96")]
    page.get_by_role("button", name="Draw service spare").click()
    assert page.locator("#map .working").all_text_contents() == ["A → D", "D → B"]
    assert "spare: A → B, 500 Gb/s" in page.inner_text("#caption")
