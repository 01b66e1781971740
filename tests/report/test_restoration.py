import pytest

from tests.restoring import RING, planner


@pytest.mark.slow
def test_choosing_a_failure_shows_the_cut_the_new_routes_and_the_spectrum(write, page, show, rows):
    traffic = "source,target,2027,2028\nA,B,200,400\nA,<b>E,100,100\n"
    show(planner(write)(traffic, RING + "A,<b>E,80,\n"))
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
