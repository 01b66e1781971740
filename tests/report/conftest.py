import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import jesm
from jesm.report.page import render

# The one mode reaches 1,000 km and not 2,000, so the backup of A → B is regenerated at R. B – C is a bridge.
FILES = {
    "links.csv": "source,target,length_km,srlg\nA,B,100,duct\nB,C,100,duct\nA,R,1000,\nR,B,1000,\n",
    "traffic.csv": "source,target,demand,protected\nA,B,150,yes\nA,C,250,no\nB,C,150,no\nC,A,100,yes\n",
    "modes.csv": "name,baud_gbd,slots,bitrate_gbps,threshold_db,cost\n100G,32,4,100,15.3,3\n",
    "lit.csv": "path,center_thz,mode,width_ghz,launch_dbm\nB|C,193.9,100G,,0\nB|C,193.50625,,50,0\n",
}


@pytest.fixture(scope="session")
def cost_plan(tmp_path_factory):
    """Do not change it. It has 2 protected connections for A → B, 3 for A → C, and 1 for B → C beside a lit one."""
    folder = tmp_path_factory.mktemp("cost")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return jesm.plan(
        folder / "links.csv",
        **{name: str(folder / f"{name}.csv") for name in ("traffic", "modes", "lit")},
        objective="cost",
        protection="link",
        regenerators=["R"],
        slots=48,
        effort=0.2,
    )


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def page(browser):
    page, problems = browser.new_page(), []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))
    yield page
    text = "".join(page.locator("#run").all_text_contents())
    page.close()
    assert problems == []
    assert not any(word in text for word in ("NaN", "undefined", "Infinity"))


@pytest.fixture
def show(page, write):
    """Open the report of a plan, of a list of runs, or at a path."""

    def show(what):
        runs = [("run", "", {}, what)] if isinstance(what, jesm.Plan) else what
        page.goto((write("shown.html", render(runs)) if isinstance(runs, list) else what).as_uri())
        page.wait_for_selector("#run h2")

    return show


@pytest.fixture
def rows(page):
    """The rows that a table shows, each as a mapping from heading to text."""

    def rows(selector):
        heads = page.locator(f"{selector} th").all_text_contents()
        cells = page.locator(f"{selector} tbody tr").evaluate_all(
            "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
        )
        return [dict(zip(heads, row, strict=False)) for row in cells]

    return rows
