"""Damaged files give a network or an input error, and nothing else."""

import contextlib
import json
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from jesm import InputError
from jesm.pipeline.config import load_config
from tests.formats import samples
from tests.formats.test_net2plan import LAYERED
from tests.formats.test_services import request
from tests.formats.test_tables import workbook
from tests.helpers import case_of

pytestmark = pytest.mark.slow

SEEDED = settings(
    derandomize=True, max_examples=150, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
JUNK = ["", "-1", "0", "1e999", "1e-320", "9" * 400, "nan", "null", "[]", "{}", "[null]", "true"]
JUNK += ['"', '""', "\0", "\n", ",", ";", "(", ")", "<", "]", "Oslo", "٣", "\\ud800"]
TEXTS = {
    **{name: getattr(samples, name) for name in ("CSV", "SNDLIB_XML", "SNDLIB_TEXT", "GML", "GRAPHML", "NODE_LINK")},
    **{name: getattr(samples, name) for name in ("TRAFFIC", "MATRIX", "MODES", "CONFIG")},
    "GNPY": json.dumps(samples.gnpy_network()),
    "EQUIPMENT": json.dumps(samples.gnpy_equipment()),
    "EDGE_LIST": "# u v km\n3\n2\nOslo Bergen 460.5\nBergen Ås 1310\n",
    "NET2PLAN": LAYERED,
    "REQUESTS": json.dumps({"path-request": [request("trx Oslo", "trx Ås", 1e11, bidirectional=True)]}),
}


def load(**files):
    with contextlib.suppress(InputError):
        case = case_of(slots=16, routes=1, **files)
        assert np.isfinite(case.reach.ase(case.line_system.extremes[0])).all()
        assert (case.inputs.network.links.length_km >= 0).all()
        assert case.pairs.demand.share.max(axis=1).min() > 0


@pytest.mark.parametrize("kind", TEXTS)
@SEEDED
@given(data=st.data())
def test_damaged_text(kind, write, data):
    tokens = re.findall(r'"[^"]*"|[\w.+-]+|.', TEXTS[kind], re.S)
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(tokens) - 1))
        tokens[start : start + data.draw(st.sampled_from([1, 1, 1, 0, 3, 9999]))] = [
            data.draw(st.sampled_from(JUNK + tokens[:60]))
        ]
    path = write("damaged", "".join(tokens))
    if kind == "CONFIG":
        with contextlib.suppress(InputError):
            assert load_config(path).runs
    elif kind in ("TRAFFIC", "MATRIX", "REQUESTS"):
        load(network=write("links.csv", samples.CSV), traffic=path)
    elif kind in ("MODES", "EQUIPMENT"):
        load(network=write("n.json", TEXTS["GNPY"]), modes=path)
    else:
        load(network=path)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.mark.parametrize("kind", ["NODE_LINK", "GNPY", "EQUIPMENT"])
@SEEDED
@given(data=st.data())
def test_json_of_the_wrong_shape(kind, write, data):
    documents = {name: json.loads(TEXTS[name]) for name in ("NODE_LINK", "GNPY", "EQUIPMENT")}
    found = list(places(documents[kind]))
    parent, key = found[data.draw(st.integers(0, len(found) - 1))]
    parent[key] = data.draw(
        st.sampled_from(
            [None, [], {}, [1], [[]], [{}], {"a": 1}, "x", "", -1, 0, 1e300, 10**400, True, "Roadm", "Edfa"]
        )
    )
    network = documents["NODE_LINK" if kind == "NODE_LINK" else "GNPY"]
    load(network=write("n.json", json.dumps(network)), modes=write("e.json", json.dumps(documents["EQUIPMENT"])))


@settings(SEEDED, max_examples=60)
@given(data=st.data())
def test_damaged_workbooks(tmp_path, write, data):
    sheets = {
        "Nodes": [["City", "Type"], ["A", "ROADM"], ["B", "ILA"], ["C", "ROADM"]],
        "Links": [["Node A", "Node Z", "Distance (km)"], ["A", "B", 50], ["B", "C", 60]],
        "Eqpt": [["Node A", "Node Z", "amp type"], ["A", "B", "fused"]],
    }
    row = data.draw(st.sampled_from([row for rows in sheets.values() for row in rows]))
    row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
        st.sampled_from([None, "A", "C", "FUSED", -1, 1e300, True])
    )
    content = bytearray(workbook(tmp_path / "book.xlsx", **sheets).read_bytes())
    if data.draw(st.booleans()):
        content[data.draw(st.integers(0, 3000))] ^= 0xFF
    load(network=write("damaged", bytes(content)))
