"""Units, counts, prices and growth are read wherever a file states them, and the user can name any column."""

import datetime
import gzip
import pickle
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml

import jesm
from jesm import InputError
from tests.formats.test_tables import workbook
from tests.helpers import case_of, demands_of, links_of, read

RING = "source,target,length_km\nA,B,120\nB,C,90\nC,D,140\nD,A,110\n"
SNDLIB = """<?xml version="1.0"?><network xmlns="http://sndlib.zib.de/network"><meta><unit>MBITPERSEC</unit></meta>
<networkStructure><nodes><node id="A"><coordinates><x>10</x><y>50</y></coordinates></node>
<node id="B"><coordinates><x>11</x><y>50</y></coordinates></node></nodes>
<links><link id="L"><source>A</source><target>B</target></link></links></networkStructure>
<demands><demand id="1"><source>A</source><target>B</target><demandValue>9000</demandValue></demand>
<demand id="2"><source>B</source><target>A</target><demandValue>7000</demandValue></demand></demands></network>"""
NATIVE = """?SNDlib native format
META (\n unit = MBITPERSEC\n)
NODES (\n A ( 10 50 )\n B ( 11 50 )\n)
LINKS (\n L ( A B ) 0 0 0 0 ( )\n)
DEMANDS (\n D1 ( A B ) 1 9000 UNLIMITED\n D2 ( B A ) 1 7000 UNLIMITED\n)
"""
ORDERING = {"objective": "cost", "bidirectional": True, "modes": "openroadm", "effort": 0.1}


@pytest.fixture
def traffic(write):
    def traffic(text, **settings):
        return read(write("l.csv", RING), traffic=write("t.csv", text), **{"objective": "cost"} | settings)

    return traffic


@pytest.mark.parametrize(
    ("text", "gbps"),
    [
        ("source,target,Demand (Tb/s)\nA,B,1.6\nB,C,0.4\n", [1600, 400]),
        ("source,target,BandwidthMbps\nA,B,500\nB,C,40000\n", [0.5, 40]),
        ("source,target,Traffic in Gbit/s\nA,B,5\nB,C,40\n", [5, 40]),
        ("source,target,demand\nA,B,1.6 Tbps\nB,C,4x100G\nC,D,10GE\n", [1600, 400, 10]),
        ("source,target,bandwidth,unit\nA,B,400,Gbps\nB,C,1.6,Tbps\nC,D,500,Mbps\n", [400, 1600, 0.5]),
        ("source;target;demand\n;;Tb/s\nA;B;1,6\nB;C;0,4\n", [1600, 400]),
        ("Peak traffic in Mbit/s\nsource,target,demand\nA,B,500\nB,C,40 Gb/s\n", [0.5, 40]),
        ("source,target,demand\nA,B,500\n# all figures: Mbps\n", [0.5]),
        ("Mbps,A,B,C\nA,,40000,9000\nB,40000,,100\nC,9000,100,\n", [40, 9, 40, 0.1, 9, 0.1]),
        ("Traffic 2027 (Tb/s)\n,A,B\nA,,2\nB,1,\n", [2000, 1000]),
        (",A,B,Unit\nA,,2,Tb/s\nB,1,,Gb/s\n", [2000, 1]),
        (",A,B\nA,,2\nB,1,\nAll figures in Tb/s\n", [2000, 1000]),
        ("source,target,demand,All figures in Tb/s\nA,B,2\n", [2000]),
        ("source,target,demand\nA,B,2\nUnits: Tb/s\n", [2000]),
        ("100GE,A,B\nA,,2\nB,1,\n", [200, 100]),
        ("A End,Z End,Rate (Gbps),Number of circuits\nA,C,100,12\nB,D,400,3\n", [1200, 1200]),
        ("source,target,demand,count\nA,C,100,\nB,D,400,3\nC,D,5,0\n", [100, 1200]),
        ("A End,Z End,10 Gbps,100 Gbps\nA,C,12,14\nB,D,6,2\n", [1520, 260]),
        ("Side A,Side B,Required capacity (Gbps)\nA,C,100\n", [100]),
        (SNDLIB, [9, 7]),
        (NATIVE, [9, 7]),
    ],
)
def test_a_demand_is_read_in_gbps(traffic, text, gbps):
    inputs = traffic(text)
    assert (inputs.traffic.demand.tolist(), inputs.years, inputs.warnings) == (gbps, [1], ())


@pytest.mark.parametrize(
    ("text", "years", "gbps"),
    [
        ("source,target,2027/28,2028/29\nA,B,1,2\n", [2027, 2028], [1, 2]),
        ("source,target,FY27/28 (Tb/s),FY28/29 (Gb/s)\nA,B,1,2\n", [27, 28], [1000, 2]),
        ("source,target,2027 Mbps,2028 Mbps,count\nA,B,1000,2000,3\n", [2027, 2028], [3, 6]),
    ],
)
def test_years_have_units_and_counts_too(traffic, text, years, gbps):
    inputs = traffic(text)
    assert (inputs.years, inputs.demand_by_year.ravel().tolist()) == (years, gbps)


@pytest.mark.parametrize(
    "text",
    [
        "source,target,length,unit\nA,B,50,miles\nB,C,9000,m\n",
        "source,target,length\nA,B,50 mi\nB,C,9000 m\n",
        "Distances in miles\nsource,target,distance\nA,B,50\nB,C,9 km\n",
        "source,target,Length [m]\nA,B,80467.2\nB,C,9000\n",
        "# lengths in metres\nA B 80467.2\nB C 9000\n",
        "Middle mile, Ft Worth\nsource,target,length\nA,B,80.4672\nB,C,9\n",
    ],
)
def test_a_length_is_read_in_km(write, text):
    assert [km for *_, km in links_of(read(write("l.csv", text)))] == [80.467, 80.467, 9, 9]


def test_sndlibs_unit_orders_two_transceivers(write):
    plan = jesm.plan(write("n.xml", SNDLIB), **ORDERING)
    assert (plan.summary["throughput_gbps"], plan.summary["cost"]) == (16, 2)


@pytest.mark.parametrize(("gbps_per_unit", "warned"), [(1000, False), (2, True)])
def test_gbps_per_unit_replaces_a_files_one_unit(traffic, gbps_per_unit, warned):
    inputs = traffic("source,target,Demand (Tb/s)\nA,B,1.6\n", gbps_per_unit=gbps_per_unit)
    assert (inputs.traffic.demand.tolist(), len(inputs.warnings)) == ([1.6], warned)


@pytest.mark.parametrize(
    ("heading", "cheap", "dear"),
    [("Cost (EUR)", "2000", "15000"), ("Price", "€2000", '"€15,000.00"'), ("List price, USD", "2000 USD", "15000")],
)
def test_a_price_is_a_cost(write, heading, cheap, dear):
    head = f'Mode,Baud (GBd),Spacing (GHz),Line rate (Gbps),OSNR tolerance (dB),"{heading}"\n'
    modes = write("m.csv", f"{head}plug,60,75,200,16,{cheap}\nchassis,60,75,400,22,{dear}\n")
    demand = write("t.csv", "source,target,demand\nA,B,400\n")
    assert jesm.plan(write("l.csv", RING), traffic=demand, **ORDERING | {"modes": modes}).summary["cost"] == 8000


def test_each_row_grows_at_its_own_rate_and_one_plus_one_is_protected(write):
    text = "A End,Z End,Gbps,CAGR,Resilience\nA,C,100,35%,1+1\nB,D,400,0.1,none\nC,D,10,,\n"
    files = {"network": write("l.csv", RING), "traffic": write("t.csv", text), "years": 5, "growth": 0.5}
    by_year = read(**files, objective="cost").demand_by_year
    np.testing.assert_allclose(by_year[-1], [100 * 1.35**4, 400 * 1.1**4, 10 * 1.5**4])
    plan = jesm.plan(**files, **ORDERING)
    assert set(plan.lightpaths.query("role == 'backup'")["demand_source"]) == {"A", "C"}
    assert "protection is 'none'" in case_of(**files, **ORDERING, protection="none").inputs.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,demand,unit\nA,B,1,Erlang\n", "row 2: its unit is 'Erlang'"),
        ("source,target,Demand (Gbps),unit\nA,B,1,Tbps\n", "states another"),
        ("In Mbps or Gbps\nsource,target,demand\nA,B,1\n", "several units"),
        ("source,target,demand,count\nA,B,1,2.5\n", "whole number"),
        ("source,target,demand,CAGR\nA,B,1,35\n", "Write 35% as"),
        ("source,target,demand,Growth (%)\nA,B,1,0.3\n", "0.3% or 30%"),
        ("source,target,10,100\nA,B,1,2\n", "could be years, or count circuits"),
        ("source,target,Capacity\nA,B,lots\n", "demand .headed 'Capacity'. is 'lots'"),
    ],
)
def test_what_could_mean_two_things_is_refused(traffic, text, message):
    with pytest.raises(InputError, match=message):
        traffic(text)


@pytest.mark.parametrize(
    ("text", "gbps", "warning"),
    [
        ("source,target,Total BW,Qty\nA,B,400,4\n", 400, "'Qty' was not used"),
        ("source,target,Bandwidth,Qty\nA,B,400,4\n", 1600, "'Bandwidth' times 'Qty'"),
        ("source,target,demand,CAGR\nA,B,1,5%\n", 1, "years is 1"),
        ("source,target,Traffic (GB/s)\nA,B,1\n", 1, "may mean bytes"),
        ("Number of 100G circuits\nsource,target,demand\nA,B,3\n", 3, "gbps_per_unit to 100"),
        ("source,target,demand,Total,Price,No\nA,B,3,1,2,7\n", 3, "'Total', 'Price', 'No'"),
        ("source,target,demand,Resilience\nA,B,3,Gold\n", 3, "'Resilience'"),
        ("source,target,,demand\nA,B,4,3\n", 3, "'column C'"),
    ],
)
def test_a_doubt_is_a_warning(traffic, text, gbps, warning):
    inputs = traffic(text)
    assert (inputs.traffic.demand.sum(), [warning in each for each in inputs.warnings]) == (gbps, [True])


def test_the_line_that_a_message_shows_settles_it(traffic):
    text = "No.,Here,There,Remark,Peak (Mbps),Tier\n1,A,B,new,500,2\n2,B,C,,100,1\n"
    with pytest.raises(InputError, match=r"source or target or demand. The headings are 'No.', 'Here'") as refusal:
        traffic(text)
    settings = yaml.safe_load(re.search("`(.*)`", str(refusal.value))[1])
    inputs = traffic(text, **settings)
    assert demands_of(inputs) == {("A", "B"): 0.5, ("B", "C"): 0.1}
    settings["columns"]["traffic"] |= yaml.safe_load(re.search("`(.*)`", inputs.warnings[0])[1])["columns"]["traffic"]
    assert traffic(text, **settings).warnings == ()


def test_columns_names_and_ignores_in_every_table(write, tmp_path):
    files = {
        "network": write("l.csv", "from,to,Crow,Glass (mi),km\nA,B,1,50,7\n"),
        "traffic": write("t.csv", "from,to,Now,Later,CAGR\nA,B,1,2,x\n"),
        "modes": write("m.csv", "mode,baud,slots,rate,EOL,cost\nm,32,4,100,14,9\n"),
        "lit": write("lit.csv", "Way,f,mode\nA>B,193100 GHz,m\n"),
    }
    columns = {
        "links": {"length_km": "glass (mi)", "ignore": ["Crow", "km"]},
        "traffic": {2027: "Now", 2028: "Later", "ignore": "CAGR"},
        "modes": {"osnr_db": "EOL", "ignore": ["cost"]},
        "lit": {"path": "Way", "center_thz": "f"},
    }
    jesm.plan(**files, columns=columns, objective="cost", slots=200).save(tmp_path / "plan")
    plan = jesm.load(tmp_path / "plan")
    assert plan.summary["warnings"] == []
    assert [year["asked_gbps"] for year in plan.summary["by_year"]] == [1, 2]
    assert plan.lightpaths[["length_km", "center_thz", "lit"]].values.tolist() == [[80.4672, 193.1, True]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"traffic": {"demands": "x"}}, "no such column. Did you mean 'demand'"),
        ({"traffic": {"growth": "CAGR"}}, "gives 'CAGR' as growth, and that is none of them"),
        ({"trafic": {}}, "columns cannot be"),
        ({"traffic": {"demand": ["a", "b"]}}, "one heading"),
        ({"traffic": {"demand": "a", "ignore": ["A"]}}, "twice"),
    ],
)
def test_a_wrong_choice_of_columns_is_refused(traffic, columns, message):
    with pytest.raises(InputError, match=message):
        traffic("source,target,demand\nA,B,1\n", columns=columns)


def test_figures_under_a_header_are_no_matrix(write):
    network = write("l.csv", "source,target,km\n1,2,9\n2,3,9\n3,4,9\n4,5,9\n5,6,9\n")
    text = "index;origin;destination;slots;max_reach\n1;1;2;3;600\n2;1;3;4;600\n3;2;4;5;1500\n4;3;5;3;600\n"
    with pytest.raises(InputError, match=r"no column for demand. The headings are .*'slots', 'max_reach'"):
        read(network, traffic=write("t.csv", text))


@pytest.mark.parametrize(
    "data",
    [
        b"%PDF-1.7\n\xe2\xe3\xcf\xd3",
        gzip.compress(RING.encode()),
        pickle.dumps(list(range(300)), 2),
        pd.DataFrame({"source": ["A"]}).to_parquet(),
        np.random.default_rng(0).bytes(2000),
    ],
    ids=range(5),
)
def test_a_binary_file_is_not_told_to_become_utf8(write, data):
    with pytest.raises(InputError, match="binary file") as refusal:
        read(write("l.csv", data))
    assert "UTF" not in str(refusal.value)


@pytest.mark.parametrize("date", ["Q3 2029", "01/07/2029", datetime.date(2029, 7, 1), "soon", "FY29"])
def test_a_channel_of_a_later_year_serves_nothing(write, tmp_path, date):
    rows = [["path", "center_thz", "mode", "two_way", "year"], ["A > B", 193.1, "200G 63.1GBd", "yes", 2026]]
    lit = workbook(tmp_path / "lit.xlsx", lit=[*rows, ["A > B", 193.3, "200G 63.1GBd", "yes", date]])
    files = {"network": write("l.csv", RING), "traffic": write("t.csv", "source,target,demand\nA,B,400\n"), "lit": lit}
    if "2029" in str(date):
        assert jesm.plan(**files, **ORDERING, lit_year=2026).summary["cost"] == 2
    else:
        with pytest.raises(InputError, match=r"cannot be read as one|calendar years, or none"):
            jesm.plan(**files, **ORDERING, lit_year=2026)


def formatted(path, rows, formats):
    """A workbook whose cells below the header have a number format for each of some columns."""
    book = openpyxl.load_workbook(workbook(path, traffic=rows))
    for column, number_format in formats.items():
        for cell in book["traffic"][column][1:]:
            cell.number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("heading", "stored", "number_format", "growth"),
    [
        ("Growth (%)", [0.3, 1.2], "0%", [0.3, 1.2]),
        ("Growth (%)", [0.3, 0.2], "0.0%", [0.3, 0.2]),
        ("growth", [30, 120], '0"%"', [0.3, 1.2]),
    ],
)
def test_a_workbooks_percentages_are_read_as_shown(write, tmp_path, heading, stored, number_format, growth):
    rows = [["source", "target", "demand", heading], ["A", "B", 100, stored[0]], ["B", "C", 100, stored[1]]]
    path = formatted(tmp_path / "t.xlsx", rows, {"D": number_format})
    inputs = read(write("l.csv", RING), traffic=path, objective="cost", years=2)
    assert sorted(inputs.demand_by_year.ravel()) == pytest.approx(sorted([100, 100, *(100 + 100 * g for g in growth)]))
    assert inputs.warnings == ()


@pytest.mark.parametrize(
    ("stored", "number_format"), [(1.6, '0.0" Tb/s"'), (1600, '0.0," Tb/s"'), (1.6, r"0.0\ \T"), (1600, "#,##0")]
)
@pytest.mark.parametrize("is_matrix", [False, True])
def test_a_unit_in_a_number_format_is_read(write, tmp_path, stored, number_format, is_matrix):
    rows = [["", "A", "B"], ["A", 0, stored], ["B", 0, 0]]
    rows = rows if is_matrix else [["source", "target", "demand"], ["A", "B", stored]]
    path = formatted(tmp_path / "t.xlsx", rows, {"C": number_format})
    assert demands_of(read(write("l.csv", RING), traffic=path, objective="cost")) == {("A", "B"): 1600}


@pytest.mark.parametrize("heading", ["Demand (100 Gb/s)", "Traffic [100 Gbps]", "Demand (100 Mb/s)"])
def test_a_multiple_of_a_unit_is_no_year(traffic, heading):
    with pytest.raises(InputError, match=re.escape(heading)):
        traffic(f"source,target,{heading}\nA,B,6\n")


@pytest.mark.parametrize(
    ("heading", "gbps"), [("PeakMbps", 0.006), ("Demand (Pb/s)", 6e6), ("Load in Mbits/sec", 0.006)]
)
def test_a_named_column_keeps_its_unit(traffic, heading, gbps):
    inputs = traffic(f"source,target,{heading}\nA,B,6\n", columns={"traffic": {"demand": heading}})
    assert (inputs.traffic.demand.tolist(), inputs.warnings) == ([gbps], ())


@pytest.mark.parametrize(
    "heading",
    ["Demand (100 Gb/s)", "Number of wavelengths", "Demand ('000 Mbps)", "In thousands of Gb/s", "Forecast (M)"],
)
def test_a_scale_that_is_not_applied_is_a_warning(traffic, heading):
    (warning,) = traffic(f"source,target,{heading}\nA,B,6\n", columns={"traffic": {"demand": heading}}).warnings
    assert repr(heading) in warning and "gbps_per_unit" in warning


@pytest.mark.parametrize(("heading", "km"), [("Route mileage", 160.934), ("Run (nautical miles)", 185.2)])
def test_a_named_length_keeps_its_unit(write, heading, km):
    inputs = read(write("l.csv", f"source,target,{heading}\nA,B,100\n"), columns={"links": {"length_km": heading}})
    assert links_of(inputs)[0] == ("A", "B", km)
