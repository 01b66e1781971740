import pytest

from jesm import InputError
from tests.formats.samples import CSV
from tests.formats.test_tables import workbook
from tests.helpers import demands_of, read

DEMANDS = {("Oslo", "Bergen"): 2, ("Bergen", "Oslo"): 5}


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (",Oslo,Bergen,Remarks\nOslo,,2,2027\nBergen,5,,", "not used: 'Remarks'"),
        (",Owner,Oslo,Bergen\nOslo,sales,,2\nBergen,,5,", "not used: 'Owner'"),
        (",Oslo,Bergen\nOslo,,2\nBergen,5,\nTOTAL,5,2", "row 'TOTAL'"),
        (",Oslo,Bergen,,Total (Gb/s),Why\nOslo,,2,,2,new\nBergen,5,,,5\nSum,5,2,,7", "'Total (Gb/s)', row 'Sum'"),
    ],
)
def test_totals_and_remarks_are_left_out(write, text, named):
    inputs = read(write("l.csv", CSV), traffic=write("t.csv", text))
    assert demands_of(inputs) == DEMANDS
    assert named in "".join(inputs.notes)


def test_a_node_may_be_called_total(write):
    inputs = read(write("l.csv", "from,to,km\nA,Total,5"), traffic=write("t.csv", ",A,Total\nA,,2\nTotal,3,"))
    assert demands_of(inputs) == {("A", "Total"): 2, ("Total", "A"): 3}


def test_a_misspelt_node_is_no_remark(write):
    with pytest.raises(InputError, match=r"no node 'Bregen'. Did you mean 'Bergen'"):
        read(write("l.csv", CSV), traffic=write("t.csv", ",Oslo,Bregen\nOslo,,2\nBergen,5,"))


def test_only_a_bad_cell_among_the_demands_is_refused(write, tmp_path):
    rows = [[None, "Oslo", "Bergen", "Total"], ["Oslo", None, 2, "=B2+C2"], ["Bergen", 5, None, "#REF!", "#N/A"]]
    rows += [["Total", "=B3", "=C2"], [None, None, None, "=D2+D3"]]
    assert demands_of(read(write("l.csv", CSV), traffic=workbook(tmp_path / "t.xlsx", T=rows))) == DEMANDS
    rows[1][1] = "#N/A"
    with pytest.raises(InputError, match=r"row 2: cell B2 \(#N/A\)"):
        read(write("l.csv", CSV), traffic=workbook(tmp_path / "t.xlsx", T=rows))


def test_a_column_of_words_beside_a_matrix_is_a_warning(write):
    traffic = write("t.csv", ",Oslo,Bergen,Protected\nOslo,,2,yes\nBergen,5,,no")
    assert "may change the answer: 'Protected'" in read(write("l.csv", CSV), traffic=traffic).warnings[0]
