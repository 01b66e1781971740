import openpyxl
import pytest

from jesm import InputError
from tests.helpers import read


def forecast_of(path, **settings):
    inputs = read("ring4", traffic=path, **{"objective": "cost"} | settings)
    assert inputs.traffic.demand.tolist() == inputs.demand_by_year.max(axis=0).tolist()
    return inputs.years, inputs.demand_by_year.T.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "source,target,2027,2028,2030\nA,B,100,300,200\nB,C,,0,50\n",
        "source;target;2030;2027;2028\nA;B;200,0;100;300\nB;C;50;0;0\n",
        "source,target,FY2027,2028 (Gb/s),demand_2030\nA,B,60,300,0\nA,B,40,0,200\nB,C,,,50\n",
        "source,target,year,demand\nB,C,2030,50\nA,B,2027,100\nA,B,2028,300\nA,B,2030,200\n",
        "name,source,target,Year,Gbps\nx,A,B,2027,100\ny,B,C,2030.0,50\nx,A,B,2030,200\nx,A,B,2028,300\n",
    ],
)
def test_wide_and_long_tables_give_the_same_forecast(write, text):
    assert forecast_of(write("t.csv", text)) == ([2027, 2028, 2030], [[100, 300, 200], [0, 0, 50]])


def test_a_workbook_holds_its_years_as_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Forecast", 2027], ["source", "target", 2027.0, 2028], ["A", "B", 100, 150.5]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert forecast_of(tmp_path / "t.xlsx") == ([2027, 2028], [[100, 150.5]])


def test_growth_starts_from_the_traffic_as_given(write):
    plain, dated = write("t.csv", "source,target,demand\nA,B,100\n"), write("d.csv", "source,target,2027\nA,B,100\n")
    assert forecast_of(plain, years=3, growth=0.5) == ([1, 2, 3], [[100, 150, 225]])
    assert forecast_of(dated, years=2, growth=-0.5) == ([2027, 2028], [[100, 50]])
    assert forecast_of(dated, objective="throughput") == ([2027], [[100]])


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("source,target,2027,2028\nA,B,100,\n", {}, "row 2: its demand of 2028 is blank"),
        ("source,target,2027,2028\nA,B,1,1\nB,C,,\n", {}, "row 3: it has no demand in any year"),
        ("source,target,2027,2028\nA,B,100,-1\n", {}, "row 2: demand of 2028"),
        ("source,target,2027,FY2027\nA,B,1,2\n", {}, "both mean demand of 2027"),
        ("source,target,2027,2028 (draft)\nA,B,1,2\n", {}, "and also '2028 .draft.'"),
        ("source,target,year,demand\nA,B,2027,1\nB,C,,1\n", {}, "row 3: year is missing"),
        ("source,target,year,demand\nA,B,2027.5,1\n", {}, "row 2: year is '2027.5'"),
        ("name,source,target,year,demand\nx,A,B,1,1\nx,A,B,1,2\n", {}, "row 3: it repeats the year 1"),
        ("name,source,target,year,demand\nx,A,B,1,1\nx,A,C,2,2\n", {}, "row 3: the name, ends or rules of 'x' differ"),
        ("source,target,1,2\nA,B,1,2\n", {"growth": 0.1}, "give another forecast"),
        ("source,target,1,2\nA,B,1,2\n", {"objective": "throughput"}, "cannot plan years"),
        ("source,target,1,2\nA,B,1,2\n", {"provisioner": "ilp"}, "cannot plan years"),
        ("source,target,demand\nA,B,1\n", {"years": 2, "objective": "throughput"}, "cannot plan years"),
        ("source,target,demand\nA,B,1\n", {"years": 2, "provisioner": "heuristic"}, "cannot plan years"),
        ("source,target,demand\nA,B,1\n", {"years": 50, "growth": 10}, "write 0.3 for 30%"),
    ],
)
def test_what_is_unclear_is_refused(write, text, settings, message):
    with pytest.raises(InputError, match=message):
        forecast_of(write("t.csv", text), **settings)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("source,target,demand,2028\nA,B,1,2\n", "'2028' is not a year of the forecast"),
        ("source,target,year,demand\nA,B,2027,1\nB,C,2028,1\n", "ask for nothing in years with no row: A → B."),
    ],
)
def test_what_may_be_meant_otherwise_is_warned_of(write, text, warning):
    assert warning in " ".join(read("ring4", traffic=write("t.csv", text), objective="cost").warnings)
