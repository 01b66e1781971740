import pandas as pd
import pytest

import jesm
from jesm.report.hand_over import HandOver
from tests.questions.networks import MODES as TWO_WAY_MODES
from tests.questions.networks import RING, plan_of, traffic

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
    assert page.locator("#caption li").all_text_contents() == ["100 Gb/s through B"]
    assert page.locator("#map .stop").all_text_contents() == ["Changes lightpaths at B"]
    assert sorted(page.locator("#demands circle").all_text_contents()) == [
        "A → B: carries 300.0, has 400.0 Gb/s",
        "B → C: carries 200.0, has 400.0 Gb/s",
    ]
    assert page.locator("#map .working").count() == 2


@pytest.mark.slow
def test_a_two_way_connection_counts_both_directions(page, show, rows):
    """Each circuit is written in another direction, and the 500 Gb/s from A to C take two ways."""
    demands = traffic(AB=100, CB=100, AC=500).assign(name=["ab", "cb", "ac"])
    modes = TWO_WAY_MODES[2:].assign(threshold_db=8, bitrate_gbps=400)
    show(plan_of(demands, RING[:2], modes=modes, grooming=["B"]))
    fill = {frozenset(row["Ends"].split(" ↔ ")): (row["Load, Gb/s"], row["May carry"]) for row in rows("#fill")}
    assert len(rows("#fill")) == 3
    assert {own[1] for own in fill.values()} == {"ab, ac", "ac, cb", "ac"}
    assert fill[frozenset("AB")][0] == fill[frozenset("BC")][0] == "200.0"
    cell = page.locator("#flows tr", has_text="ac (").locator("td").last
    assert sorted(cell.inner_text().split("\n")) == ["100 Gb/s through B", "400 Gb/s direct"]


@pytest.mark.slow
def test_two_lit_channels_at_different_frequencies_make_one_two_way_connection(show, rows):
    lit = pd.DataFrame({"name": ["east", "west"], "path": ["A>B", "B>A"], "center_thz": [193.5, 193.7], "mode": "200G"})
    demands = traffic(BA=150, AC=10, BC=50).assign(name=["bank", "small", "other"])
    plan = plan_of(demands, RING[:2], lit=lit, grooming="any")
    show(plan)
    (own,) = [row for row in rows("#fill") if "C" not in row["Ends"]]
    assert (own["Load, Gb/s"], sorted(own["May carry"].split(", "))) == ("160.0", ["bank", "small"])
    services = HandOver(plan).services()
    assert sorted(services.query("Service == 'bank'")["Channel"]) == ["east", "west"]
