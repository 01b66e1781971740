import json

import pytest

from jesm import InputError
from jesm.formats.source import Source
from jesm.formats.traffic.demands import NodeNames
from tests.formats.samples import CSV, yang
from tests.formats.test_tables import workbook
from tests.helpers import demands_of, read

NETWORK = {
    "Nodes": [["City", "Type"], ["A", "ROADM"], ["B", "ROADM"]],
    "Links": [["Node A", "Node Z", "Distance (km)"], ["A", "B", 50]],
    "Service": [
        [],
        ["route id", "Source", "Destination", "Mode", "System: spacing", "routing: path", "path bandwidth"],
        [0, "A", "B", "fast", 50, None, 300],
        [1, "A", "B", "fast", 50, "roadm A | roadm B", 100],
        [2, "B", "A", "fast", 50],
    ],
}


def request(start, end, bps, **more):
    constraints = {"te-bandwidth": {"trx_mode": "fast", "output-power": None, "spacing": 5e10, "path_bandwidth": bps}}
    return {"request-id": "0", "source": start, "destination": end, "path-constraints": constraints, **more}


@pytest.mark.parametrize("in_yang", [False, True])
def test_request_json(write, in_yang):
    requests = [
        request("trx Oslo", "trx Ås", 4e11, bidirectional=True),
        request(
            "roadm Oslo", "Ås", 1e11, bidirectional=False, **{"request-id": 1, "explicit-route-objects": {"hops": [1]}}
        ),
    ]
    doc = {"path-request": requests, "synchronization": [{"svec": {}}]}
    text = json.dumps({"gnpy-path-computation:services": yang(doc)} if in_yang else doc)
    inputs = read(write("l.csv", CSV), traffic=write("r.json", text))
    assert demands_of(inputs) == {("Oslo", "Ås"): 500, ("Ås", "Oslo"): 400}
    assert inputs.traffic.name.tolist() == ["0", "1", "0"]
    assert "were not used: spacing." in "".join(inputs.notes)
    assert inputs.warnings == (
        "r.json: the plan does not keep to the requests' hops.",
        "r.json: these requests pin their mode, which JESM chooses itself: '0', '1'.",
    )


@pytest.mark.parametrize(
    ("requests", "message"),
    [
        ([], "no path-request"),
        ([request("trx Oslo", "trx Paris", 1e11)], r"path-request\[0\]: the network has no node 'trx Paris'"),
        ([request("Oslo", "Ås", None)], "path_bandwidth: the value is missing"),
        ([request("Oslo", "Ås", 1e11, bidirectional="both")], "bidirectional: expected true or false"),
    ],
)
def test_bad_requests(write, requests, message):
    with pytest.raises(InputError, match=message):
        read(write("l.csv", CSV), traffic=write("r.json", json.dumps({"path-request": requests})))


def test_a_service_sheet_is_traffic_when_asked_for(tmp_path):
    path = workbook(tmp_path / "n.xlsx", **NETWORK)
    inputs = read(path, traffic=path)
    assert demands_of(inputs) == {("A", "B"): 400}
    notes = "".join(inputs.notes)
    assert "not used: 'System: spacing'" in notes
    assert "as in GNPy: sheet 'Service', row 5" in notes
    assert "set traffic" not in notes
    inputs = read(path)
    assert demands_of(inputs) == {("A", "B"): 1, ("B", "A"): 1}
    assert "sheet 'Service' were not used. To plan them, set traffic" in "".join(inputs.notes)


@pytest.mark.parametrize("rows", [[["from", "to", "demand"], ["B", "A", 7]], [[None, "A", "B"], ["A", 0, 0], ["B", 7]]])
def test_a_traffic_table_comes_before_a_service_sheet(tmp_path, rows):
    path = workbook(tmp_path / "n.xlsx", **NETWORK, Forecast=rows)
    assert demands_of(read(path, traffic=path)) == {("B", "A"): 7}


def test_names_come_before_aliases_and_aliases_before_sites():
    names = NodeNames(["roadm A", "B", "C"], {"card 7": "B", "trx B": "C", "C": "B"})
    found = [names.node(Source("t", b""), name, "") for name in ("trx A", "A", "card 7", "trx B", "C")]
    assert found == ["roadm A", "roadm A", "B", "C", "C"]
