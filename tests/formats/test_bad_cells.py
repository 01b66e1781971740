import struct
import zipfile

import pytest

from jesm import InputError
from tests.formats.test_tables import workbook
from tests.helpers import links_of, read

HEADER = ["source", "target", "length_km", "attenuation", "remarks"]
FIRST = ["A", "B", 400, 0.27]


def edited(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).replace(b"<v />", b"<v></v>") for name in archive.namelist()}
    members = {name: data.replace(b"<v/>", b"<v></v>") for name, data in members.items()}
    assert any(old in data for data in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data.replace(old, new))
    return path


def xls(rows):
    """One sheet of BIFF8 records in the smallest compound file. None stands for #N/A."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x205, place + b"\x2a\1") if value is None else record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, sector, size):
        return struct.pack(
            "<64sHBBiii36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, sector, size
        )

    stream = start(5) + record(0x85, struct.pack("<IHBB", 41, 0, 5, 0) + b"links") + record(10, b"") + start(16)
    stream += b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)) + record(10, b"")
    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    entries = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return head.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + entries.ljust(512, b"\0") + stream.ljust(4096, b"\0")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["B", "C", 400, "#N/A"], r"cell D3 \(#N/A\)"),
        (["#REF!"] * 3, r"cell A3 \(#REF!\)"),
        (["#REF!"], r"cell A3 \(#REF!\)"),
        (["B", "C", 400, "=D2"], r"cell D3 \(a formula with no stored value\).*Recalculate"),
        (["=B2", "=A2", "=C2"], r"cell A3 \(a formula"),
    ],
)
def test_a_bad_cell_is_refused_by_name(tmp_path, row, message):
    with pytest.raises(InputError, match=rf"l\.xlsx, sheet 'Links', row 3: {message}"):
        read(workbook(tmp_path / "l.xlsx", Links=[HEADER, FIRST, row]))


def test_bad_cells_that_are_not_read_do_no_harm(tmp_path):
    rows = [["=TODAY()"], HEADER, [*FIRST, "#N/A", "=1/0"], [None] * 4 + ["#REF!"]]
    path = workbook(tmp_path / "l.xlsx", Links=rows, Costs=[["#DIV/0!", "=A1"]])
    assert links_of(read(path)) == [("A", "B", 400), ("B", "A", 400)]


def test_a_newer_kind_of_error(tmp_path):
    path = edited(workbook(tmp_path / "l.xlsx", Links=[HEADER, [*FIRST, "#N/A"]]), b"#N/A", b"#SPILL!")
    assert links_of(read(path))[0] == ("A", "B", 400)
    path = edited(workbook(tmp_path / "l.xlsx", Links=[HEADER, ["A", "B", 400, "#N/A"]]), b"#N/A", b"#SPILL!")
    with pytest.raises(InputError, match=r"cell D2 \(#SPILL!\)"):
        read(path)


def test_a_formula_is_read_by_its_stored_value(tmp_path):
    def stored(value):
        return edited(workbook(tmp_path / "l.xlsx", Links=[HEADER, ["A", "B", "=2*60"]]), b"<v></v>", value)

    assert links_of(read(stored(b"<v>120</v>")))[0] == ("A", "B", 120)
    with pytest.raises(InputError, match=r"cell C2 \(a formula"):
        read(stored(b"<v>0</v>"))
    assert links_of(read(edited(stored(b"<v>0</v>"), b'fullCalcOnLoad="1"', b"")))[0] == ("A", "B", 0)


def test_a_formula_that_gave_empty_text_is_blank(tmp_path):
    path = workbook(tmp_path / "l.xlsx", Links=[HEADER, ["A", "B", 400, '=""']])
    assert links_of(read(edited(path, b'<c r="D2"', b'<c r="D2" t="str"')))[0] == ("A", "B", 400)


def test_a_bad_heading_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no column for source.*cell A1 \(#REF!\)"):
        read(workbook(tmp_path / "l.xlsx", Links=[["#REF!", *HEADER[1:]], FIRST]))


def test_an_error_in_xls(write):
    assert links_of(read(write("l.xls", xls([HEADER, [*FIRST, None]]))))[0] == ("A", "B", 400)
    with pytest.raises(InputError, match=r"row 2: cell D2 \(#N/A\)"):
        read(write("l.xls", xls([HEADER, ["A", "B", 400, None]])))


def test_an_exported_error_is_no_node_name(write):
    with pytest.raises(InputError, match=r"row 2: cell B2 \(#N/A\)"):
        read(write("l.csv", "source,target,km\nA,#N/A,5"))


def test_a_gnpy_workbook_refuses_only_what_it_reads(tmp_path):
    def book(kind, km):
        nodes = [["City", "State", "Type"], ["A", "#N/A", "ROADM"], ["B", None, kind]]
        return workbook(tmp_path / "n.xlsx", Nodes=nodes, Links=[["Node A", "Node Z", "Distance (km)"], ["A", "B", km]])

    assert links_of(read(book("ROADM", 50)))[0] == ("A", "B", 50)
    for kind, km, cell in (("#N/A", 50, "C3"), ("ROADM", "#VALUE!", "C2")):
        with pytest.raises(InputError, match=f"cell {cell}"):
            read(book(kind, km))
