import pytest

import jesm
from jesm.report.hand_over import HandOver

LINKS = "source,target,length_km\nA,B,400\nB,C,400\n"
MODES = "mode,transceiver,baud_gbd,slots,bitrate_gbps,threshold_db\n100G,flex,32,4,100,10\n200G,flex,32,4,200,17\n"
TRAFFIC = "source,target,2027,2028\nB,C,200,300\n"
LIT = """name,path,center_thz,mode,launch_dbm,measured_snr_db
<b>one,A>B,193.6,100G,0,17.6
two,A>B,193.7,100G,0,17.6
typo,A>B,193.8,100G,0,27.6
four,B>C,193.6,100G,0,20.6
five,B>C,193.8,100G,0,20.6
"""


@pytest.mark.slow
def test_the_report_shows_the_readings_the_noisy_links_and_the_retunes(write, page, show, rows):
    files = {
        name: write(f"{name}.csv", text) for name, text in {"modes": MODES, "traffic": TRAFFIC, "lit": LIT}.items()
    }
    show(plan := jesm.plan(write("links.csv", LINKS), **files, objective="cost", slots=32, retune="mode"))
    assert page.locator("#reading-chart circle").count() == 10
    assert rows("#readings")[0]["Channel"] == "<b>one, A → B at 193.6 THz"
    assert [row["In the fit"] for row in rows("#readings")] == ["yes", "yes", "no, an outlier", "yes", "yes"]
    assert page.locator("#calibration tr.bad td").first.inner_text() == "A → B"
    assert [(row["Year"], row["From"], row["To"]) for row in rows("#retunes")] == [("2028", "100G", "200G")]
    assert "could free 200 Gb/s" in page.inner_text("#run")
    for year, count in (("2027", 0), ("2028", 1)):
        page.get_by_label("Year", exact=True).select_option(year)
        assert [row["Mode"] for row in rows("#lightpaths")].count("200G") == count
    modes = HandOver(plan).services().groupby("Years")["Mode"].agg(sorted).to_dict()
    assert modes == {"2027": ["100G"], "2027, 2028": ["100G"], "2028": ["200G"]}
