"""What could limit a plan is honoured, refused or warned of."""

import json

import networkx as nx
import openpyxl
import pytest

import jesm
from tests.formats.samples import CSV
from tests.formats.test_services import request
from tests.helpers import case_of, demands_of, links_of, read

TABLES = {
    "network": "source,target,length_km,{}\nOslo,Bergen,80,{}\n",
    "modes": "baud_gbd,slots,bitrate_gbps,threshold_db,{}\n32,4,100,8,{}\n",
    "traffic": "source,target,demand,{}\nOslo,Bergen,1,{}\n",
    "lit": "path,center_thz,width_ghz,launch_dbm,{}\nOslo > Bergen,193.1,50,0,{}\n",
}


@pytest.mark.parametrize(
    ("table", "heading", "cell", "warned"),
    [
        ("modes", "Min Rx power (dBm)", "-12", True),
        ("modes", "Reach", "120 km", True),
        ("modes", "DGD", "28", True),
        ("modes", "Something else", "3.5", True),
        ("modes", "Min Rx power (dBm)", "", False),
        ("modes", "Vendor", "Acme", False),
        ("modes", "Modulation", "16QAM", False),
        ("modes", "Product description", "a plug", False),
        ("network", "Fibre type", "G.653", True),
        ("modes", "Distance", "120km", True),
        ("modes", "Total distance (km)", "120", True),
        ("modes", "No. of ROADMs", "4", True),
        ("modes", "Odd", "40-120", True),
        ("network", "Fibre", "G.655", True),
        ("network", "Fibre ID", "F1", False),
        ("network", "State", "down", True),
        ("traffic", "Redundancy", "1+1", True),
        ("network", "Duct", "north", True),
        ("network", "Link ID", "17", False),
        ("traffic", "Diversity", "b", True),
        ("traffic", "Comment", "urgent", False),
        ("lit", "Min OSNR", "17", True),
    ],
)
def test_an_unused_column_is_a_warning_if_it_may_limit_the_plan(write, table, heading, cell, warned):
    files = {"network": write("links.csv", CSV), table: write("table.csv", TABLES[table].format(heading, cell))}
    inputs = case_of(**files, routes=1).inputs
    assert f"table.csv: these columns were not used: {heading!r}." in inputs.notes
    assert [heading in warning for warning in inputs.warnings] == [True] * warned


@pytest.mark.slow
def test_a_warning_reaches_the_terminal_the_summary_the_report_and_the_check(write, cli, tmp_path):
    write("links.csv", TABLES["network"].format("Extra loss (dB)", 3))
    done = cli("plan", "links.csv", "--set", "slots=8", "--set", "margin=excessive", "--out", "plan")
    assert "Warning: links.csv: these columns were not used, and may change the answer" in done.stdout
    for text in (
        cli("check", "plan").stdout,
        *((tmp_path / "plan" / name).read_text() for name in ("summary.json", "report.html")),
    ):
        assert "may change the answer" in text


def test_other_things_that_are_not_honoured_are_warnings(write):
    network, graph = write("links.csv", CSV), nx.Graph([("A", "B", {"length_km": 9, "loss_db": 30, "label": "x"})])
    assert case_of(graph).inputs.warnings[0].endswith("answer: 'loss_db'.")
    requests = {"path-request": [request("Oslo", "Bergen", 1e11)]}
    for text, settings, warning in (
        (json.dumps(requests), {}, "pin their mode"),
        (TABLES["traffic"].format("protected", "yes"), {}, "protection is 'none'"),
    ):
        assert warning in read(network, traffic=write("traffic", text), **settings).warnings[0]


def merged_book(path, rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def test_an_unused_sheet_is_a_warning_unless_it_plainly_only_describes(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Ducts and links"
    for row in (["source", "target", "length_km"], ["A", "B", 80]):
        book.active.append(row)
    for name in ("SRLG", "lit", "Notes", "Price list", "Read me"):
        book.create_sheet(name).append(["something"])
    book.save(tmp_path / "links.xlsx")
    (warning,) = read(tmp_path / "links.xlsx").warnings
    assert "these sheets were not used, and may change the answer: 'SRLG', 'lit', 'Price list'." in warning


def test_a_sheet_of_traffic_is_a_warning_until_it_is_read(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "study.xlsx"
    for name, last in (("links", "length_km"), ("traffic", "demand"), ("High forecast", "demand")):
        sheet = book.create_sheet(name)
        sheet.append(["source", "target", last])
        sheet.append(["A", "B", 80])
    book.save(path)
    assert "may change the answer: 'traffic', 'High forecast'." in read(path).warnings[0]
    (warning,) = read(path, traffic=path).warnings
    assert "may change the answer: 'High forecast'." in warning


@pytest.mark.slow
@pytest.mark.parametrize("group", ["duct", "#12"])
def test_a_merged_risk_group_counts_for_every_row(write, tmp_path, group):
    rows = [["source", "target", "length_km", "srlg"], ["A", "B", 80, group], ["A", "C", 60], ["C", "B", 60]]
    network = merged_book(tmp_path / "links.xlsx", [*rows, ["A", "D", 300], ["D", "B", 300]], "D2:D3")
    traffic = write("traffic.csv", "source,target,demand\nA,B,100\n")
    plan = jesm.plan(network, traffic=traffic, objective="cost", protection="link")
    assert plan.lightpaths["path"].tolist() == [["A", "B"], ["A", "D", "B"]]


def test_merged_titles_headers_and_tall_rows_add_nothing(write, tmp_path):
    rows = [["Links"], ["source", "target", "length_km"], [], ["A", "B", 80], [], ["A", "C", 60], [None, "D"]]
    ranges = "A1:C1", "A2:A3", "B2:B3", "C2:C3", "A4:A5", "B4:B5", "C4:C5", "A6:A7", "C6:C7"
    network = merged_book(tmp_path / "links.xlsx", rows, *ranges)
    assert links_of(read(network))[:4] == [("A", "B", 80), ("A", "C", 60), ("A", "D", 60), ("B", "A", 80)]
    matrix = merged_book(tmp_path / "t.xlsx", [[None, *"ABC"], ["A", 0, 5], ["B", 0, 0, 0], ["C", 0, 0, 0]], "C2:D2")
    assert demands_of(read(network, traffic=matrix)) == {("A", "B"): 5, ("A", "C"): 5}


@pytest.mark.parametrize(
    ("table", "text", "kind"),
    [
        ("network", "source,target,length_km,srlg\nA,B,9,Duct\nB,C,9,x|duct\n", "risk groups"),
        ("modes", "mode,baud_gbd,slots,bitrate_gbps,threshold_db\nZR,32,4,100,8\nzr,32,4,200,9\n", "modes"),
        (
            "modes",
            "transceiver,baud_gbd,slots,bitrate_gbps,threshold_db\nZR,32,4,100,8\nzr,32,4,200,9\n",
            "transceivers",
        ),
        ("lit", "path,n,m,launch_dbm,connection\nA>B,0,4,0,x\nB>C,0,4,0,X\n", "connections"),
    ],
)
def test_two_spellings_of_a_declared_name_are_refused(write, table, text, kind):
    with pytest.raises(jesm.InputError, match=f"row 3: .*differ only in letter case.*two {kind}"):
        case_of(**{"network": "ring4", table: write("table.csv", text)})


def test_a_name_that_refers_to_another_may_have_any_case(write):
    network = write("links.csv", "source,target,length_km,bands\nOslo,Bergen,80,c\nBergen,Ås,80,C|l\n")
    lit = write("lit.csv", "path,center_thz,mode\noslo > BERGEN,193.1,100g 31.6gbd\n")
    case = case_of(network, lit=lit, modes="openroadm", regenerators=["BERGEN"], bands=["C", "L"], routes=1)
    assert case.line_system.regenerator_sites.tolist() == [True, False, False]
    assert case.inputs.modes.name[case.lit.mode].tolist() == ["100G 31.6GBd"]
    assert case.grid.free[:, 0].tolist() == [False, True, False, True]
