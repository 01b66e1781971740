import pytest

from jesm import InputError
from tests.helpers import links_of, read

BODY = "1 2 70\n2 3 45.5\n"


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "# nodes, links\n3\n\n2\n" + BODY,
        "% counts\n3 4\n  1\t2   70  # a remark, with a comma\n2\t3\t45.5\r\n",
        "A title\nFrom To Length (km)\n" + BODY,
        "3\n2\nu v weight\n" + BODY,
        "# source, target, length_m\n1 2 70000\n2 3 45500",
        "source\ttarget\tkm\n1\t2 70\n2\t3\t45.5",
        "# id src dst length_m\n3\n0 1 2 70000\n1 2 3 45500",
        "4\n" + BODY + "2 1 70\n3 2 45.5",
    ],
)
def test_edge_lists(write, text):
    inputs = read(write("n.txt", text))
    assert links_of(inputs) == [("1", "2", 70), ("2", "1", 70), ("2", "3", 45.5), ("3", "2", 45.5)]
    assert "edge list" in "".join(inputs.notes)


@pytest.mark.parametrize(
    "text", ['"New York" Boston 300', "New York\tBoston\t300", "from\tto\tkm\nNew York\tBoston\t300"]
)
def test_names_with_spaces(write, text):
    assert links_of(read(write("n.txt", text)))[0] == ("Boston", "New York", 300)


def test_pairs_need_a_default_length(write):
    path = write("n.txt", "3 2\n1 2\n")
    with pytest.raises(InputError, match="no column for length_km"):
        read(path)
    assert [km for *_, km in links_of(read(path, default_length_km=9))] == [9] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n3\n" + BODY, "row 2: it has 3 and 3 above the links, but lists 3 nodes and 2 links"),
        ("1 2\n" + BODY, "row 1: .*give it a length"),
        (BODY + "3 4", "row 3: it has 2 values"),
        (BODY + "3 4 -5", "row 3: length_km is -5"),
        ("0 1 2 70\n1 2 3 45", "row 1: it has 4 values and no header"),
    ],
)
def test_bad_edge_lists(write, text, message):
    with pytest.raises(InputError, match=rf"n\.txt, {message}"):
        read(write("n.txt", text))
