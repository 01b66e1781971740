import openpyxl
import pytest

from jesm import InputError
from jesm.base import limits
from tests.formats.samples import CSV, MATRIX, MODES, TRAFFIC
from tests.helpers import demands_of, links_of, read

HEADER = "source,target,length_km\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CSV, "utf-8-sig"),
        (CSV.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CSV, "utf-16-le"),
        (CSV.replace("\n", "\r"), "utf-8"),
        ("sep=;\nFrom;To;Distance (km)\nOslo;Bergen;460,5\nOslo;Bergen;500\nBergen;Ås;1.310\n", "utf-8"),
        (
            'Links\n\n NODE A ,Node Z ,KM,\n Oslo ,Bergen, 460.5 km\n,,\nOslo,Bergen,5e2\nBergen,Ås,"1,310"',
            "utf-8",
        ),
        ("distance_m|to|from\n1 310 000|A\u030as|Bergen\n460500|Bergen|Oslo\n500000|Bergen|Oslo\n", "utf-8"),
        (CSV + "Ås,Bergen,1310\n", "utf-8"),
    ],
)
def test_links_as_people_save_them(write, text, encoding):
    assert links_of(read(write("a.txt", text, encoding))) == links_of(read(write("b.csv", CSV)))


def test_rows_are_cables_unless_reversed_or_one_way(write):
    inputs = read(
        write("l.csv", "source,target,length_km,one_way\nNA,001,10,\n001,NA,12,no\nNA,1,0,yes\nNO,1,5,\nNO,1,6,")
    )
    assert links_of(inputs) == [
        ("001", "NA", 12), ("1", "NO", 5), ("1", "NO", 6), ("NA", "001", 10), ("NA", "1", 0),
        ("NO", "1", 5), ("NO", "1", 6)
    ]  # fmt: skip
    assert list(inputs.network.links.reverse) == [3, 5, 6, 0, -1, 1, 2]


def test_a_likely_typo_is_pointed_out(write):
    notes = read(write("l.csv", HEADER + "Madrid,Zaragoza,300\nZaragoza,Bilbao,300\nBilbao,Zaragosa,300")).notes
    assert "'Zaragosa' is in one row only, and looks like 'Zaragoza'" in notes[0]


def test_fibre_columns(write):
    spans = read(write("l.csv", "source,target,length_km,loss_db,dispersion,spans\nA,B,200,50,-17,4")).network.spans
    fibre = ~spans.node & (spans.link == 0)
    assert list(spans.length_km[fibre]) == [50] * 4
    assert spans.attenuation_db_per_km[fibre] == pytest.approx(0.25)
    assert spans.beta2_ps2_per_km[fibre] == pytest.approx(21.68, abs=0.01)


def test_one_workbook_holds_links_and_traffic(tmp_path):
    path = workbook(
        tmp_path / "all.xlsx",
        Links=[["Title"], [], [None, "From", "To", "Length (km)"], [None, 1, "B", 1.31]],
        Traffic=[["source", "target", "demand"], [1, "b", 4]],
    )
    inputs = read(path, traffic=path)
    assert links_of(inputs) == [("1", "B", 1.31), ("B", "1", 1.31)]
    assert demands_of(inputs) == {("1", "B"): 4}


def test_a_code_page_is_asked_for_unless_the_likely_ones_agree(write):
    assert "Zürich" in read(write("l.csv", HEADER + "Zürich,Bern,100", "cp1252")).network.nodes.name
    path = write("l.csv", HEADER + "Plzeň,Brno,100", "cp1250")
    with pytest.raises(InputError, match=r"line 2.*code page is ambiguous"):
        read(path)
    assert "Plzeň" in read(path, encoding="cp1250").network.nodes.name


def test_an_ambiguous_number_is_asked_about(write):
    path = write("l.csv", "source;target;length_km\nA;B;1.310")
    with pytest.raises(InputError, match=r"row 2.*ambiguous.*decimal=point"):
        read(path)
    assert [links_of(read(path, decimal=mark))[0][2] for mark in ("point", "comma")] == [1.31, 1310]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("B,C,-5", "negative"),
        ("B,C,", "missing"),
        ("B,C,nan", "not a finite"),
        ("B,C,1e999", "not a finite"),
        ("B,C,5 leagues", "not a finite"),
        ("B,B,5", "self-loop"),
        (",C,5", "source is missing"),
        ("b,C,5", "letter case"),
        ("B.,C,5", "full stop"),
        ("B,C,5,5", "4 cells"),
        ('B,"C,5\nC,D,5\nD,E",5', "quotation mark"),
    ],
)
def test_bad_links_name_the_file_and_row(write, row, message):
    with pytest.raises(InputError, match=rf"l\.csv, row 3: .*{message}"):
        read(write("l.csv", f"{HEADER}A,B,100\n{row}"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,length (yd)\nA,B,1", "no column for length_km"),
        ("source,target,km,distance\nA,B,1,2", "both mean length_km"),
        ("source,target,km,loss\nA,B,100,0.2", "loss column is ambiguous"),
        ("source,target,km,loss_db\nA,B,100,0.2", "less than any fibre"),
        ("source;target;km\nA;B;1.5\nB;C;2,5", "mixes decimal points and commas"),
        ("A,B,100\nB,C,100", "no column for source or target"),
        (HEADER + "A,B,400000", "length_scale=0.001"),
        (HEADER + "".join(f"n{n},n{n + 1},1\n" for n in range(limits.NODES)), "limit of 2,000 nodes"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_link_tables(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write("l.csv", text))


def test_oversized_files_are_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path / "big.csv")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    "text", [TRAFFIC, MATRIX, "Busy hour\n" + MATRIX.replace(",", ";").replace(".", ","), TRAFFIC.upper()]
)
def test_traffic(write, text):
    assert demands_of(read(write("l.csv", CSV), traffic=write("t.csv", text))) == {
        ("Oslo", "Bergen"): 2.5,
        ("Ås", "Oslo"): 10,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRAFFIC + "Olso,Ås,1", "row 4: the network has no node 'Olso'. Did you mean 'Oslo'"),
        (TRAFFIC + "Oslo,Oslo,1", "row 4: it is a self-loop"),
        (TRAFFIC + "Oslo,Ås,-1", "row 4: demand is -1"),
        ("source,target,demand\nOslo,Ås,0\nÅs,Oslo,0", "row 2 to row 3: every demand is zero"),
        (MATRIX.replace("Bergen,0", "Bergen,"), "row 3: the demand to 'Oslo' .* is missing"),
        (MATRIX.replace("Ås,10,0,0\n", ""), "not square"),
        ("0,1\n1,0", "no column for source"),
    ],
)
def test_bad_traffic(write, text, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read(write("l.csv", CSV), traffic=write("t.csv", text))


def test_modes_by_osnr_and_width(write):
    modes = read("ring4", modes=write("m.csv", MODES)).modes
    assert list(modes.slots) == [6, 12]
    assert modes.threshold_db == pytest.approx([26 - 6.801, 27.5 - 10.170], abs=1e-3)
    assert list(read("ring4", modes=write("m.csv", MODES), baud_gbd=130).modes.name) == ["wide"]


@pytest.mark.parametrize(
    ("row", "message"),
    [("x,64,50,400,20", "does not fit"), ("wide,64,75,400,20", "used twice"), ("x,64,75,400,", "threshold is missing")],
)
def test_bad_modes(write, row, message):
    with pytest.raises(InputError, match=rf"m\.csv, row 4: .*{message}"):
        read("ring4", modes=write("m.csv", MODES + row))
