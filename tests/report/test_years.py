import pytest

import jesm

LINKS = "source,target,length_km\nA,B,80\nB,C,80\n"
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,cost\n100G,32,4,100,8,3\n"
# B → C appears in 2028, and in 2029 A → B asks for five lightpaths where four fit.
TRAFFIC = "source,target,2027,2028,2029\nA,B,100,200,500\nB,C,0,100,100\n"


@pytest.mark.slow
def test_the_year_moves_the_map_the_spectrum_and_the_order_list(write, page, show, rows):
    files = {"modes": write("modes.csv", MODES), "traffic": write("traffic.csv", TRAFFIC)}
    show(jesm.plan(write("links.csv", LINKS), **files, objective="cost", slots=16))

    def state():
        fibres = [text for text in page.locator("#map .fibre").all_text_contents() if " 0% full" not in text]
        orders = {row["Node"]: row["To order"] for row in rows("#transceivers")}
        return fibres, orders, page.locator("#spectrum").evaluate("canvas => canvas.toDataURL()")

    assert page.locator("#year-cost rect").all_text_contents() == ["2027: cost 3", "2028: cost 6", "2029: cost 6"]
    assert "2029: unserved, Tb/s 0.1" in page.locator("#year-demand rect").all_text_contents()
    assert "The network fills in year 2029" in page.inner_text("#run")
    seen = {"all years": state()}
    for year in ("2027", "2028", "2029"):
        page.get_by_label("Year", exact=True).select_option(year)
        seen[year] = state()
    assert seen["2027"][:2] == (["A → B: 80 km, 25% full"], {"A": "1 × 100G", "B": "1 × 100G"})
    assert seen["2028"][0] == ["A → B: 80 km, 50% full", "B → C: 80 km, 25% full"]
    # The transceiver that B bought in 2027 to receive from A also sends to C.
    assert seen["2028"][1] == {"A": "1 × 100G", "B": "1 × 100G", "C": "1 × 100G"}
    assert seen["all years"][1]["A"] == "year 2027: 1 × 100G\nyear 2028: 1 × 100G\nyear 2029: 2 × 100G"
    assert len({spectrum for *_, spectrum in seen.values()}) == 3
    assert seen["2029"][::2] == seen["all years"][::2]


@pytest.mark.slow
def test_every_panel_follows_the_year_and_the_choices_outlast_it_and_a_reload(write, page, show, rows):
    named = "name,source,target,2027,2028\nnorth,A,B,100,300\nsouth,B,C,100,200\n"
    files = {"modes": write("modes.csv", MODES), "traffic": write("traffic.csv", named)}
    show(jesm.plan(write("links.csv", LINKS), **files, objective="cost", slots=16))
    page.get_by_label("Filter services").fill("a-b")
    page.get_by_label("Draw service north").click()
    page.locator("#links").get_by_role("button", name="Full, %").click()
    page.get_by_label("Link", exact=True).select_option("B → C")
    assert [row["Carried, Gb/s"] for row in rows("#services")] == ["300"]
    page.get_by_label("Year", exact=True).select_option("2027")
    for _ in ("before the reload", "after it"):
        assert [(row["Name"], row["Carried, Gb/s"]) for row in rows("#services")] == [("north", "100")]
        assert page.inner_text("#modes").split() == ["100G,", "100", "Gb/s", "2"]
        assert {row["Demand unserved, Gb/s"] for row in rows("#failures")} == {"100.0", "0.0"}
        assert page.locator("#demands circle").all_text_contents() == ["A → B and 1 more: asks 100.0, has 100.0 Gb/s"]
        assert "north: A → B, 100 Gb/s" in page.inner_text("#caption")
        assert page.inner_text("#links [aria-sort=ascending]") == "Full, %"
        assert page.get_by_label("Link", exact=True).input_value() == "B → C"
        page.reload()
        page.wait_for_selector("#services")
