"""demands.csv and transceivers.csv, worked by hand."""

import pandas as pd

from tests.exhaustive import Cable, Mode, Tiny

MODE = Mode("m", 1, 100, 5, 300)
CABLES = [Cable("A", "B", 300), Cable("B", "C", 300), Cable("C", "D", 900)]


def saved(tmp_path, demands, **settings):
    tiny = Tiny(CABLES, [MODE], demands, {"slots": 4, "regenerators": ["B"], **settings}, lit=[(0, MODE, 0)])
    tiny.plan(tmp_path).save(tmp_path / "plan")
    tables = (pd.read_csv(tmp_path / "plan" / name).fillna("") for name in ("demands.csv", "transceivers.csv"))
    return [table.drop(columns="year").to_numpy().tolist() for table in tables]


def test_under_cost(tmp_path):
    asked = {("A", "B"): 80, ("A", "C"): 150, ("B", "A"): 450, ("C", "D"): 10}
    demands, transceivers = saved(tmp_path, asked, objective="cost")
    # asked, carried, unserved, capacity, lit, protected
    assert [row[:8] for row in demands] == [
        ["A", "B", 80, 80, 0, 100, 100, False],
        ["A", "C", 150, 150, 0, 200, 0, False],
        ["B", "A", 450, 400, 50, 400, 0, False],
        ["C", "D", 10, 0, 10, 0, 0, False],
    ]
    assert [row[8][:19] for row in demands] == ["", "", "full links: B → A", "out of reach: noise"]
    # A sends two and receives four. B sends four of its own, and regenerates two. New, in regenerators, and lit:
    assert [row[:-1] for row in transceivers] == [
        ["A", "m", 4, 0, 1, "m", 0],
        ["B", "m", 4, 2, 1, "m", 0],
        ["C", "m", 2, 0, 0, "m", 0],
    ]


def test_under_throughput_with_both_directions(tmp_path):
    asked = {("A", "C"): 3, ("C", "A"): 1, ("C", "D"): 1}
    demands, transceivers = saved(tmp_path, asked, bidirectional=True, unreachable="drop")
    assert [row[:8] for row in demands] == [
        ["A", "C", 300, 300, 0, 300, 0, False],
        ["C", "A", 100, 100, 0, 300, 0, False],
        ["C", "D", 0, 0, 0, 0, 0, False],
    ]
    assert demands[2][8].startswith("dropped, out of reach")
    # Three two-way connections: each has a transceiver at either end, and two back to back in B.
    assert [row[:-1] for row in transceivers] == [
        ["A", "m", 3, 0, 1, "m", 0],
        ["B", "m", 0, 6, 1, "m", 0],
        ["C", "m", 3, 0, 0, "m", 0],
    ]
