import pytest

import jesm
from tests.questions.networks import RING as CABLES
from tests.questions.networks import plan_of, traffic
from tests.restoring import RING, planner


@pytest.mark.slow
def test_choosing_a_failure_shows_the_cut_the_new_routes_and_the_spectrum(write, page, show, rows):
    demands = "source,target,2027,2028\nA,B,200,400\nA,<b>E,100,100\n"
    show(planner(write)(demands, RING + "A,<b>E,80,\n"))
    assert "4 of 5" in page.inner_text(".cards")
    assert {row["Node"]: row["Spare"] for row in rows("#transceivers")} == {"<b>E": "0", "A": "1", "B": "1"}
    whole = page.locator("#spectrum").evaluate("canvas => canvas.toDataURL()")

    page.get_by_label("Show failure A – B").click()
    assert page.locator("#map .cut").all_text_contents() == ["A → B is cut", "B → A is cut"]
    assert page.locator("#map .restored").count() == 6
    assert sorted(row["Path"] for row in rows("#restorations")) == ["A → D → C → B"] * 2 + ["B → C → D → A"] * 2
    assert page.locator("#spectrum").evaluate("canvas => canvas.toDataURL()") != whole
    page.get_by_label("Draw restoration 0").click()
    assert "working: A → D → C → B" in page.inner_text("#caption")
    page.get_by_label("Year", exact=True).select_option("2027")
    assert len(rows("#restorations")) == 2

    page.get_by_label("Failure", exact=True).select_option(
        index=page.locator("select[aria-label=Failure] option", has_text="<b>E").evaluate("option => option.index")
    )
    assert "no fibre is left from A to <b>E" in rows("#unrestored")[0]["Why"]
    page.get_by_label("Failure", exact=True).select_option("none")
    assert page.locator("#map .cut").count() == 0


@pytest.mark.slow
def test_what_restoration_costs_is_not_charged_to_grooming(write, page, show):
    show(planner(write)(grooming="any"))
    cards = page.inner_text(".cards")
    assert "with no grooming and no restoration" in cards
    assert "Grooming saves" not in cards


@pytest.mark.slow
def test_a_cut_shows_what_goes_dark_and_what_is_lost_in_the_chosen_year(write, page, show, rows):
    plan = planner(write)("name,source,target,2027,2028\nab,A,B,200,400\nae,A,E,100,150\n", RING + "A,E,80,\n")
    show(plan)
    assert "year 2028: 1 × x, as fast (spare)" in {row["Node"]: row["To order"] for row in rows("#transceivers")}["B"]
    for year, ab_gbps, ae_gbps in ((2027, 200, 100), (2028, 400, 150)):
        page.get_by_label("Year", exact=True).select_option(str(year))
        page.get_by_label("Failure", exact=True).select_option("A – B")
        assert [row["Path"] for row in rows("#dark")] == ["A → B", "B → A"]
        latency_ms = jesm.whatif(plan, cut=[("A", "B")], year=year).demands["latency_after_ms"][0]
        assert list(rows("#interrupted")[0].values()) == ["ab (A → B)", f"{ab_gbps}.0", "0.0", f"{latency_ms:.2f}"]
        page.get_by_label("Failure", exact=True).select_option("A – E")
        assert page.inner_text("#harm").startswith(f"{ae_gbps} Gb/s are lost.")
        assert rows("#restoration")[0]["Unrestored, Gb/s"] == f"{ae_gbps}.0"


@pytest.mark.slow
def test_restorations_that_would_fail_on_full_links_are_counted(write, page, show):
    plan = planner(write)()
    plan.restorations.loc[0, "q_full_db"] = -0.2
    show(plan)
    expected = f"no lightpath of the intact network would fail, and 1 of the {len(plan.restorations)} that restore it"
    assert expected in page.inner_text(".cards")


@pytest.mark.slow
def test_a_demand_that_asks_for_no_restoration_is_not_hidden(write, page, show, rows):
    show(planner(write)("source,target,demand,restored\nA,B,100,yes\nA,E,800,no\n", RING + "A,E,80,\n"))
    assert "ask for no restoration or protection, so a cut may take them down: A → E." in page.inner_text("#answer")
    assert {row["Failure"]: row["Lost by all demands, Gb/s"] for row in rows("#restoration")}["A – E"] == "800.0"


@pytest.mark.slow
def test_a_failure_has_the_users_name_for_its_cable(page, show, rows):
    show(plan_of(traffic(AB=100), CABLES.assign(name=["duct 7", "", "", ""]), restoration="link"))
    page.get_by_label("Show failure A – B (duct 7)").click()
    assert page.locator("h3", has_text="When A – B (duct 7) fails").count() == 1
    assert [row["Path"] for row in rows("#dark")] == ["A → B", "B → A"]


@pytest.mark.slow
def test_the_list_of_runs_shows_what_is_not_restored(page, show, rows):
    runs = [
        (f"{cables} cables", "rs", {"cables": cables}, plan_of(traffic(AB=100), CABLES[:cables], restoration="link"))
        for cables in (1, 4)
    ]
    show(runs)
    assert [(row["Unserved, Gb/s"], row["Unrestored, Gb/s"]) for row in rows("#cost-runs")] == [
        ("0", "100"),
        ("0", "0"),
    ]
    assert page.locator("#sweeps h3").all_text_contents() == ["rs: cost", "rs: unrestored, Gb/s"]
