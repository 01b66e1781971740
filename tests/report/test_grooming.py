import pytest

import jesm

LINKS = "source,target,length_km\nA,B,80\nB,C,80\n"
MODES = "mode,baud_gbd,slots,bitrate_gbps,threshold_db,cost\n400G,32,4,400,8,1\n"
TRAFFIC = "name,source,target,demand\n<b>ab,A,B,200\n,B,C,100\n,A,C,100\n"


@pytest.mark.slow
def test_the_page_follows_the_flows(write, page, show, rows):
    settings = {"modes": write("modes.csv", MODES), "traffic": write("traffic.csv", TRAFFIC), "objective": "cost"}
    show(jesm.plan(write("links.csv", LINKS), **settings, slots=16))
    assert "no plan of direct lightpaths on any routes serves the demand for less" in page.inner_text(".cards")
    assert page.locator("#flows").count() == 0

    show(jesm.plan(write("links.csv", LINKS), **settings, slots=16, grooming=["B"]))
    assert "Grooming saves 33.3% against 3 on direct lightpaths" in " ".join(page.inner_text(".cards").split())
    assert [(row["Ends"], row["Full, %"]) for row in rows("#fill")] == [("A → B", "75"), ("B → C", "50")]
    assert rows("#transit") == [{"Node": "B", "Transit, Gb/s": "100.0"}]
    assert rows("#flows")[0]["Demand"] == "<b>ab (A → B)"
    lost = {row["Failure"]: row["Demand unserved, Gb/s"] for row in rows("#failures")}
    assert lost == {"cable A – B": "300.0", "cable B – C": "200.0", "node B": "100.0", "node A": "0.0", "node C": "0.0"}
    page.get_by_label("Draw the flow paths of A → C").click()
    assert "A → C: 100 Gb/s through B" in page.inner_text("#caption")
    assert page.locator("#map .working").count() == 2
