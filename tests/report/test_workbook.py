"""The workbook, read back by other programs than the one that wrote it."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import jesm
from jesm.commands.export import export_workbook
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
