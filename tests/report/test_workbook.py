"""The workbook, read back by other programs than the one that wrote it."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.commands.export import export_workbook
from jesm.report.hand_over import HandOver
from tests.questions.networks import MODES, RING, plan_of, traffic


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It builds a fibre, retunes a lit channel, and has names that a spreadsheet would take for something else."""
    folder = tmp_path_factory.mktemp("workbook") / "plan"
    lit = pd.DataFrame({"name": "007", "path": ["A>B"], "center_thz": 193.675, "mode": "100G", "two_way": "yes"})
    prices = pd.DataFrame(
        {"item": ["degree", "router_port"], "price": [2, 0.1], "cost_per_year": 0.01, "part_number": "1E5"}
    )
    files = {"lit": lit, "prices": prices, "modes": MODES[:2].assign(cost=2, part_number="0042")}
    study = {"slots": 8, "years": 3, "growth": 1, "retune": "mode", "expansion": ["fibres"]}
    plan_of(traffic(AB=150).assign(name="=1+1"), RING[:1].assign(name="@duct"), **files, **study).save(folder)
    export_workbook(folder, folder.with_suffix(".xlsx"))
    return folder


def sheets_of(path):
    return pd.read_excel(path, sheet_name=None, dtype=object, engine="openpyxl")


def assert_totals_are_the_bills(sheets, cost):
    for title, column in {"Cost by year": "Total", "Orders by part": "Cost", "Orders by site": "Cost"}.items():
        *rows, total = sheets[title][column]
        assert (sum(rows), total) == pytest.approx((cost, cost))
    assert sheets["Summary"].set_index("What")["Value"]["Cost"] == pytest.approx(cost)


def test_its_totals_are_those_of_bill_csv_and_names_stay_text(folder):
    sheets, bill = sheets_of(folder.with_suffix(".xlsx")), pd.read_csv(folder / "bill.csv")
    assert_totals_are_the_bills(sheets, bill["cost"].sum())
    assert sheets["Cost by year"].iloc[-1, 1:4].tolist() == pytest.approx(bill.groupby("year")["cost"].sum().tolist())
    assert set(sheets["Orders by part"]["Part number"].dropna()) == {"0042", "1E5"}
    changes = sheets["Changes"].drop_duplicates(["Year", "Change"])
    assert changes[["Year", "Change"]].to_numpy().tolist() == [[1, "retune"], [2, "light"], [3, "build"], [3, "light"]]
    assert changes["Cables"].tolist() == ["@duct", "@duct", "@duct (fibre 1)", "@duct (fibre 1)"]
    services = sheets["Services"].sort_values("Years")
    assert (set(services["Service"]), services["Years"].tolist()) == ({"=1+1"}, sorted(2 * ["1, 2, 3", "2, 3", "3"]))
    assert services["Channel"].iloc[0] == "007"
    assert "Remark" not in sheets["Orders by part"]


def test_an_added_fibre_has_the_name_of_its_cable():
    study = {"prices": pd.DataFrame({"item": ["fibre_km"], "price": 0.01}), "expansion": ["fibres"], "slots": 4}
    plan = plan_of(traffic(AB=400), RING[:1].assign(name="duct 7"), **study)
    assert [(own["name"], own["fibre"]) for own in plan.summary["builds"]] == [("duct 7", 1)]
    orders = HandOver(plan).orders_by_site().set_index("Item")
    assert orders.loc["fibre, km", ["Site", "Cable"]].tolist() == ["A – B (fibre 1)", "duct 7"]


@pytest.mark.parametrize("two_way", [False, True])
def test_orders_that_count_lightpaths_and_not_whole_devices_say_so(two_way):
    tables = HandOver(plan_of(traffic(AB=100), two_way=two_way))
    assert tables.transceivers()["For services"].tolist() == [1, 1]
    assert tables.orders_by_part()["Quantity"].iloc[0] == (2 if two_way else 1)
    for sheet in (tables.summary("plan"), tables.orders_by_part(), tables.orders_by_site()):
        assert ("the sheet Transceivers" in sheet.to_csv()) != two_way


def test_traffic_that_moves_is_a_change_and_needs_attention():
    """In year 1 the 50 Gb/s from C to A fit beside the others. In year 2 those fill their lightpaths."""
    demands = pd.DataFrame(
        [("ab", "A", "B", 50, 100), ("bc", "B", "C", 50, 100), ("ca", "C", "A", 50, 100)],
        columns=["name", "source", "target", "2027", "2028"],
    )
    lit = pd.DataFrame({"path": ["A>B", "B>C"], "center_thz": 193.7, "mode": "100G", "two_way": "yes"})
    tables = HandOver(plan_of(demands, modes=MODES[:1], grooming=["B"], lit=lit))
    move = tables.changes().iloc[-1][["Year", "Change", "Name", "Gb/s", "Previous route", "Route"]]
    assert move.tolist() == [2028, "move", "ca", 50, "C > B > A", "C > A"]
    assert "first in year 2028, which interrupts it: 'ca' (C → A)." in tables.summary("plan").to_csv()
    own = tables.services().query("Service == 'ca'").drop_duplicates("Changes lightpaths at")
    assert own.filter(regex="Changes|Flow").to_numpy().tolist() == [["B", 50, 0], ["", 0, 100]]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not on the PATH")
def test_libreoffice_opens_it(folder, tmp_path):
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path, folder.with_suffix(".xlsx")],
        check=True,
    )
    sheets = sheets_of(tmp_path / "plan.xlsx")
    assert_totals_are_the_bills(sheets, jesm.load(folder).summary["cost"])
    assert set(sheets["Services"]["Service"]) == {"=1+1"}


@pytest.mark.parametrize(
    "fixture", sorted((Path(__file__).parents[1] / "fixtures").glob("plan-*")), ids=lambda path: path.name
)
def test_a_plan_of_any_format_is_exported(fixture, tmp_path):
    export_workbook(fixture, tmp_path / "old.xlsx")
    assert_totals_are_the_bills(sheets_of(tmp_path / "old.xlsx"), jesm.load(fixture).bill["cost"].sum())


def test_an_edited_workbook_is_not_replaced(folder, tmp_path):
    for _ in range(2):
        export_workbook(folder, tmp_path / "plan.xlsx")
    sheets_of(tmp_path / "plan.xlsx")["Changes"].to_excel(tmp_path / "plan.xlsx")
    with pytest.raises(jesm.InputError, match="it was edited"):
        export_workbook(folder, tmp_path / "plan.xlsx")
