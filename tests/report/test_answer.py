"""The top of the page: warnings, the list of runs, the sweeps and the cards."""

import copy
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.report.answer import answer, attention
from tests.questions.networks import MODES, RING, plan_of, traffic


def stating(plan, **figures):
    changed = copy.copy(plan)
    changed.summary = plan.summary | figures
    return changed


def cards(page):
    lines = (text.split("\n") for text in page.locator(".cards section").all_inner_texts())
    return {title: (value, hint) for title, value, hint in lines}


@pytest.mark.slow
def test_a_warning_comes_first_and_marks_its_runs(ring_plan, page, show, rows):
    warned = stating(ring_plan, warnings=["The <img> line was approximated."])
    show([("a", "a", {}, ring_plan), ("b", "b", {}, warned), ("c", "c", {}, warned)])
    assert page.inner_text("body").startswith("Warning for b, c: The <img> line was approximated.")
    assert [row["Run"] for row in rows("#throughput-runs")] == ["a", "b warning", "c warning"]
    assert page.locator("#run .warning").count() == 0
    page.get_by_role("link", name="b", exact=True).click()
    assert "approximated" in page.inner_text("#run .warning")


@pytest.mark.slow
def test_a_throughput_run_leads_with_the_ceiling(ring_plan, page, show, rows):
    show(stating(ring_plan, throughput_gbps=6000.0, bound_gbps=6250.0, ceiling_gbps=8000.0))
    assert rows("#throughput-runs")[0]["Below the ceiling"] == "25.0%"
    assert cards(page)["Below the ceiling"] == (
        "25.0%",
        "no plan of direct lightpaths can pass 8.00 Tb/s on any routes",
    )
    assert "6.25 Tb/s, and the plan is 4.0% below it. It measures the packing alone" in page.inner_text("#bound")


def test_the_ceiling_of_format_1_holds_for_its_routes(page, show):
    show(jesm.load(Path(__file__).parents[1] / "fixtures" / "plan-v1"))
    assert "7.20 Tb/s on this plan's routes" in cards(page)["Below the ceiling"][1]
    assert "on its routes" in page.inner_text("#runs")
    assert "any routes" not in page.inner_text("body")


def test_a_cost_run_opens_with_the_answer(cost_plan, page, show, rows):
    show(stating(cost_plan, excessive_cost=40.0, excessive_throughput_gbps=550.0, cost_floor=24.0))
    shown = cards(page)
    assert [shown[title][0] for title in ("Cost", "Saving", "Floor", "Unserved")] == ["30", "25.0%", "24", "100 Gb/s"]
    assert shown["Cost"][1] == "for 10 new lightpaths with 2 regenerators, beside 2 lit"
    assert "25.0% above" in shown["Floor"][1]
    (short,) = rows("#shortfalls")
    assert (short["Demand"], short["Unserved, Gb/s"]) == ("C → A", "100.0")
    assert "cannot be protected" in short["Why"]


def test_no_saving_is_claimed_against_a_plan_that_serves_less(cost_plan, page, show):
    show(stating(cost_plan, excessive_cost=12.0, excessive_throughput_gbps=400.0))
    assert cards(page)["Saving"] == ("–", "the worst-case margin serves 150 Gb/s less, at a cost of 12")


def test_a_partial_plan_with_no_lightpaths(page, show, rows):
    show(jesm.plan("ring4", slots=2, objective="cost", gbps_per_unit=100, modes="openroadm"))
    assert [cards(page)[title][0] for title in ("Cost", "Floor", "Unserved")] == ["0", "0", "1,200 Gb/s"]
    assert rows("#cost-runs")[0]["Floor"] == "0"
    assert page.inner_text("#shortfalls .count").endswith("of 12")


@pytest.mark.slow
def test_sweeps_of_both_objectives_share_a_report(ring_plan, cost_plan, page, show, rows):
    runs = []
    for budget, cost, gbps in ((20, 10.0, 1000.0), (40, 40.0, 3000.0), (None, 50.0, 4000.0)):
        settings = ring_plan.summary["settings"] | {"budget": budget}
        plan = stating(ring_plan, cost=cost, throughput_gbps=gbps, settings=settings)
        runs.append((f"b{budget}", "spend", {"budget": budget}, plan))
    runs += [(f"c{n}", "grow", {"gbps_per_unit": n}, stating(cost_plan, cost=7.0 * n)) for n in (1, 2)]
    show(runs)
    assert [row["Cost"] for row in rows("#throughput-runs")] == ["10", "40", "50"]
    assert [row["Cost"] for row in rows("#cost-runs")] == ["7", "14"]
    assert cards(page)["Cost"] == ("10", "of a budget of 20")
    spend = page.locator("#sweeps section", has_text="spend: throughput against cost")
    x = spend.locator("circle").evaluate_all("dots => dots.map(dot => dot.cx.baseVal.value)")
    assert (x[1] - x[0]) / (x[2] - x[0]) == pytest.approx(30 / 40)
    assert page.locator("#sweeps section", has_text="grow: cost").locator("circle").all_text_contents() == [
        "c1: 7.00 (partial) at gbps_per_unit 1",
        "c2: 14.00 (partial) at gbps_per_unit 2",
    ]


def test_the_page_opens_with_the_answer_and_the_map_under_its_folders_name(cost_plan, page, show, tmp_path):
    cost_plan.save(tmp_path / "first try")
    page.set_viewport_size({"width": 1300, "height": 800})
    show(tmp_path / "first try" / "report.html")
    assert page.locator("#run h2").first.inner_text() == "first try"
    assert page.inner_text("#answer .lead") == "The plan costs 30, and leaves 100 Gb/s unserved."
    assert all(page.locator(part).bounding_box()["y"] < 300 for part in ("#answer", "#map"))


@pytest.mark.slow
def test_an_address_names_its_run_and_a_phone_shows_all_its_figures(cost_plan, page, show):
    page.set_viewport_size({"width": 390, "height": 800})
    runs = [(f"run&load={n}/2", "s", {}, cost_plan) for n in range(6)]
    show(runs)
    page.get_by_role("link", name="run&load=4/2").click()
    page.get_by_label("Failure", exact=True).select_option("A – B")
    address = page.url
    show(runs[::-1])
    page.goto("about:blank")
    page.goto(address)
    page.wait_for_selector("#harm")
    assert page.locator("#run h2").first.inner_text() == "run&load=4/2"
    assert page.locator("#runs .chosen td:visible").count() == page.locator("#runs th").count()
    assert page.locator("#runs .frame").evaluate("frame => frame.scrollWidth <= frame.clientWidth")
    show(runs[:2])
    page.goto(address)
    assert "no run named run&load=4/2" in page.inner_text("#run .warning")


def test_a_forecast_that_skips_years_is_said_to_last_them_all():
    demands = pd.DataFrame({"source": ["A"], "target": "B", "2027": 100, "2029": 200})
    assert "over 3 years" in answer(plan_of(demands).summary)[0]


@pytest.mark.parametrize(("gbps", "is_advised"), [(20, True), (900, False)])
def test_grooming_is_advised_for_small_demands_and_not_for_a_lack_of_spectrum(gbps, is_advised):
    modes = MODES.assign(slots=[4, 8, 8], cost=1)
    plan = plan_of(traffic(AB=gbps, BC=gbps, CD=gbps), RING[:3], modes=modes, slots=8, blocked_thz=[[193.7, 193.8]])
    assert any("With grooming=any" in text for text in attention(plan.summary)) == is_advised
