"""Shared-risk groups, bands, costs and protection."""

import json
from pathlib import Path

import numpy as np
import pytest

from jesm import InputError
from jesm.formats import parquet
from tests.formats.samples import CSV
from tests.helpers import read

MODES = "baud_gbd,slots,bitrate_gbps,threshold_db,cost\n32,4,100,8,\n32,4,200,14,"
TRAFFIC = "source,target,demand,protected\nBergen,Oslo,1,Yes\nOslo,Bergen,1,0\nÅs,Oslo,1,\n"


def test_a_cable_shares_its_groups_but_not_its_bands(write):
    rows = "A,B,5,duct | bridge,L|C,\nB,A,5,7,C,\nB,C,5,,,\nC,D,5,x|x,,yes"
    links = read(write("l.csv", "source,target,km,SRLG,bands,one_way\n" + rows)).network.links
    assert list(links.srlg) == ["7|bridge|duct", "7|bridge|duct", "", "", "x"]
    assert list(links.bands) == ["C|L", "C", "", "", ""]


def test_an_edge_takes_text_or_a_list(write):
    def graph(**tags):
        edge = {"source": "A", "target": "B", "length_km": 5, **tags}
        return read(write("n.json", json.dumps({"nodes": [{"id": "A"}, {"id": "B"}], "edges": [edge]})))

    inputs = graph(srlg=["duct", 2], bands="L|C")
    assert (list(inputs.network.links.srlg), list(inputs.network.links.bands)) == (["2|duct"] * 2, ["C|L"] * 2)
    assert "not used" not in "".join(inputs.notes)
    assert "one name" in "".join(graph(srlg="duct+bridge").notes)
    with pytest.raises(InputError, match=r"edges\[0\]: srlg is"):
        graph(srlg={"a": 1})


def test_costs(write):
    assert list(read("ring4", modes=write("m.csv", MODES + "2.5")).modes.cost) == [1, 2.5]
    with pytest.raises(InputError, match="row 3: cost is -1, which is negative"):
        read("ring4", modes=write("m.csv", MODES + "-1"))


def test_protected(write):
    traffic = read(write("l.csv", CSV), traffic=write("t.csv", TRAFFIC + "Bergen,Oslo,2,true")).traffic
    np.testing.assert_array_equal(traffic.protected, [1, 0, np.nan])


@pytest.mark.parametrize(
    ("row", "message"),
    [("Bergen,Oslo,1,no", "pair of row 2"), ("Ås,Oslo,1,yes", "pair of row 4"), ("Oslo,Ås,1,?", "Write yes or no")],
)
def test_bad_protected(write, row, message):
    with pytest.raises(InputError, match=f"row 5: .*{message}"):
        read(write("l.csv", CSV), traffic=write("t.csv", TRAFFIC + row))


def test_the_columns_are_saved_and_older_plans_take_defaults(write):
    inputs = read(write("l.csv", "source,target,km,srlg\nA,B,5,duct"))
    assert list(parquet.inputs_from_files(parquet.inputs_to_files(inputs)).network.links.srlg) == ["duct"] * 2
    folder = Path(__file__).parent.parent / "fixtures" / "plan-v1"
    old = parquet.inputs_from_files({name: (folder / name).read_bytes() for name in parquet.INPUT_FILES})
    assert list(old.network.links.srlg) == list(old.network.links.bands) == [""] * len(old.network.links.source)
    assert set(old.modes.cost) == {1}
    assert np.isnan(old.traffic.protected).all()
