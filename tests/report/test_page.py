import copy

import pandas as pd
import pytest

import jesm
from jesm.report.page import render
from jesm.verify.folder import check_folder

NAMES = ["<script>", "=1+1", "a/b", "$x_", "Zürich 東京", "</script><img src=x>", "'@q"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "links.csv"
    pd.DataFrame({"source": NAMES, "target": NAMES[1:] + NAMES[:1], "length_km": range(100, 800, 100)}).to_csv(
        path, index=False
    )
    return jesm.plan(path, slots=64, baud_gbd=[16, 32], margin="just_enough")


def test_names_stay_text_in_the_csv(plan, tmp_path):
    plan.save(tmp_path)
    written = set(pd.read_csv(tmp_path / "lightpaths.csv")["source"])
    assert written == {*NAMES, "'=1+1", "''@q"} - {"=1+1", "'@q"}
    verdict = check_folder(tmp_path)
    assert (verdict.failures, verdict.warnings) == ([], [])


@pytest.mark.slow
def test_the_table_sorts_and_filters(plan, page, show, rows, tmp_path):
    plan.save(tmp_path)
    show(tmp_path / "report.html")
    assert f"{plan.summary['throughput_gbps'] / 1000:.2f} Tb/s" in page.inner_text(".cards")
    assert set(page.locator("svg .label").all_text_contents()) == set(NAMES)
    assert page.locator("img").count() == 0

    def column(title):
        return [row[title] for row in rows("#lightpaths")]

    for expected in (sorted(plan.lightpaths["snr_db"]), sorted(plan.lightpaths["snr_db"], reverse=True)):
        page.get_by_role("button", name="SNR, dB").click()
        assert list(map(float, column("SNR, dB"))) == pytest.approx(expected[:25], abs=0.006)
    page.fill("#lightpaths input", "東京")
    matching = sum("Zürich 東京" in path for path in plan.lightpaths["path"])
    assert page.inner_text("#lightpaths .count").endswith(f"of {matching}")
    assert all("東京" in path for path in column("Path"))


@pytest.mark.slow
def test_a_hundred_runs_at_phone_width(plan, page, show, write):
    with pytest.warns(UserWarning, match="No plan"):
        infeasible = jesm.plan("ring4", slots=2)
    runs = [
        (f"<b>run {n}", "<i>sweep", {"load": n % 10, "spacing": f"s{n // 10}"}, infeasible if n == 7 else plan)
        for n in range(100)
    ]
    page.set_viewport_size({"width": 375, "height": 700})
    report = render(runs)
    assert len(report) < 1_300_000
    show(write("report.html", report))
    assert page.locator("#sweeps h3").first.inner_text() == "<i>sweep: throughput, Tb/s"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_role("link", name="<b>run 7", exact=True).click()
    page.wait_for_selector("#run .bad")
    assert "Too little spectrum" in page.inner_text("#run")


@pytest.mark.slow
def test_a_large_infeasible_run_stays_small(write):
    links = "".join(f"n{n},n{(n + step) % 300},10\n" for n in range(300) for step in (1, 17))
    with pytest.warns(UserWarning, match="No plan"):
        plan = jesm.plan(
            write("mesh.csv", f"source,target,length_km\n{links}"), slots=8, routes=1, baud_gbd=[32], margin="excessive"
        )
    assert "89,700" in plan.summary["reason"]
    assert len(render([("large", "", {}, plan)])) < 130_000


EDITS = {
    "a broken path": lambda table: table.assign(path=[["B", "nowhere"], *table["path"][1:]]),
    "blank paths": lambda table: table.assign(path=None),
    "no rows": lambda table: table.iloc[:0],
    "half the rows": lambda table: table.iloc[::-2],
    "a blank row": lambda table: table.reindex(range(len(table) + 1)),
    "text for numbers": lambda table: table.assign(slots="wide", center_thz="?", snr_db="", bitrate_gbps="fast"),
    "one column": lambda table: table[["source"]],
}


@pytest.mark.slow
@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_table_is_saved_and_drawn(cost_plan, edit, page, show, tmp_path):
    plan = copy.copy(cost_plan)
    plan.lightpaths = EDITS[edit](plan.lightpaths)
    plan.save(tmp_path)
    show(tmp_path / "report.html")
    for button in page.locator("#lightpaths td button").all()[:2]:
        button.click()
    if edit == "a broken path":
        assert "leave out 1 of the lightpaths. Lightpath 0" in page.inner_text("#run .warning")


@pytest.mark.slow
def test_any_column_may_be_dropped(cost_plan, page, show):
    runs = []
    for name in cost_plan.lightpaths:
        plan = copy.copy(cost_plan)
        plan.lightpaths = plan.lightpaths.drop(columns=name)
        runs.append((name, name, {}, plan))
    show(runs)
    for name, *_ in runs:
        page.evaluate(f"location.hash = 'run={name}'")
        page.wait_for_selector(f"#run h2:text-is('{name}')")
        if name == "snr_db":
            assert "These columns are missing: snr_db." in page.inner_text("#run .warning")
