import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import jesm
from jesm.plans.check import check_folder
from jesm.report.page import render

NAMES = ["<script>", "=1+1", "a/b", "$x_", "Zürich 東京", "</script><img src=x>", "'@q"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "links.csv"
    pd.DataFrame({"source": NAMES, "target": NAMES[1:] + NAMES[:1], "length_km": range(100, 800, 100)}).to_csv(
        path, index=False
    )
    return jesm.plan(path, slots=64, baud_gbd=[16, 32], margin="just_enough")


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"]).new_page()
        problems = []
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))
        yield page
        assert problems == []


def test_names_stay_text_in_the_csv(plan, tmp_path):
    plan.save(tmp_path)
    written = set(pd.read_csv(tmp_path / "lightpaths.csv")["source"])
    assert written == {*NAMES, "'=1+1", "''@q"} - {"=1+1", "'@q"}
    verdict = check_folder(tmp_path)
    assert (verdict.failures, verdict.warnings) == ([], [])


def test_the_table_sorts_and_filters(plan, page, tmp_path):
    plan.save(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert f"{plan.summary['throughput_gbps'] / 1000:.2f} Tb/s" in page.inner_text(".cards")
    assert set(page.locator("svg .label").all_text_contents()) == set(NAMES)
    assert page.locator("img").count() == 0

    def column(number):
        return page.locator(f"#lightpaths td:nth-child({number})").all_inner_texts()

    for expected in (sorted(plan.lightpaths["snr_db"]), sorted(plan.lightpaths["snr_db"], reverse=True)):
        page.get_by_role("button", name="SNR, dB").click()
        assert list(map(float, column(11))) == pytest.approx(expected[:25], abs=0.006)
    page.fill("#filter", "東京")
    matching = sum("Zürich 東京" in path for path in plan.lightpaths["path"])
    assert page.inner_text("#count").endswith(f"of {matching}")
    assert all("東京" in path for path in column(16))


def test_a_hundred_runs_at_phone_width(plan, page, write):
    with pytest.warns(UserWarning, match="No plan"):
        infeasible = jesm.plan("ring4", slots=2)
    runs = [
        (f"<b>run {n}", "<i>sweep", {"load": n % 10, "spacing": f"s{n // 10}"}, infeasible if n == 7 else plan)
        for n in range(100)
    ]
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(write("report.html", render(runs)).as_uri())
    assert page.locator("#sweeps h3").first.inner_text() == "<i>sweep: throughput, Tb/s"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_role("link", name="<b>run 7", exact=True).click()
    page.wait_for_selector("#run .bad")
    assert "Too little spectrum" in page.inner_text("#run")
