import pytest

from jesm import InputError
from jesm.model.rules import rules_of
from tests.helpers import read
from tests.ruled import ruled_settings


def traffic_of(write, *rows):
    traffic = read(**ruled_settings(write, *rows)).traffic
    return {
        name: (gbps, rules_of(text).in_words())
        for name, gbps, text in zip(traffic.name, traffic.demand, traffic.rules, strict=True)
    }


def test_rules_are_read_as_people_write_them(write):
    rows = "Main,A,B,100,a | c | B,DUCT|e,5 ms,", "spare,A,B,50,,,,main|idle", "idle,A,C,0,,,,"
    assert traffic_of(write, *rows) == {
        "Main": (100, "via C; avoid E, duct; disjoint from spare; at most 5 ms"),
        "spare": (50, "disjoint from Main"),
    }


def test_rows_with_no_name_add_up_if_their_rules_agree(write):
    rows = ",A,B,100,C,,,", ",A,B,50,C,,,", ",A,B,10,,,,", ",B,A,1,,,,", ",A,D,2,,,,", ",A,D,3,,,,"
    assert traffic_of(write, *rows) == {"A → B": (150, "via C"), "A → B (2)": (10, ""), "B → A": (1, ""), "": (5, "")}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Main,A,C,1,,,,", "the name 'Main' repeats 'main' of row 2"),
        ("x,A,B,1,Z,,,", "the network has no node 'Z'"),
        ("x,A,B,1,duct,,,", "the network has no node 'duct'"),
        ("x,A,B,1,,ducts,,", "no node or risk group 'ducts'. Did you mean 'duct'"),
        ("x,A,B,1,,,,mian", "no demand has that name. Did you mean 'main'"),
        ("x,A,B,1,,,,X", "disjoint from itself"),
        ("x,A,B,1,C,C,,", "contradict each other: it must pass 'C', and avoid 'C'"),
        ("x,A,B,1,,B,,", "it must avoid 'B', which is one of its ends"),
        ("x,A,B,1,C|D|C,,,", "through 'C' twice"),
        ("x,A,B,1,B|C,,,", "through 'B' twice"),
        ("x,A,B,1,,,-1,", "max_latency_ms"),
        ("x,A,B,1,,,5 km,", "max_latency_ms"),
    ],
)
def test_a_wrong_rule_is_refused_by_row(write, row, message):
    with pytest.raises(InputError, match=f"traffic.csv, row 3: .*{message}"):
        traffic_of(write, "main,A,B,100,,,,", row)
