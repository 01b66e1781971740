"""GNPy's requests with their rules. GNPy's own reading of the same files says what the routes must do."""

import json
from itertools import pairwise

import pytest

import jesm
from jesm.commands.export import export_gnpy
from tests.formats.gnpy import files
from tests.formats.gnpy.files import EXAMPLES, needs_gnpy
from tests.formats.test_tables import workbook
from tests.ruled import routes_of

pytestmark = needs_gnpy


def request(name, *hops, ends="AB", **more):
    listed = [
        {
            "index": index,
            "explicit-route-usage": "route-include-ero",
            "num-unnum-hop": {"node-id": uid, "hop-type": kind},
        }
        for index, (uid, kind) in enumerate(hops)
    ]
    bandwidth = {"te-bandwidth": {"trx_type": "test", "spacing": 5e10, "path_bandwidth": 5e10}}
    given = {"request-id": name, "source": f"trx {ends[0]}", "destination": f"trx {ends[1]}", "bidirectional": False}
    return (
        given
        | {"path-constraints": bandwidth, "explicit-route-objects": {"route-object-include-exclude": listed}}
        | more
    )


def apart(*names, relaxable=False):
    return {"synchronization-id": "s", "svec": {"relaxable": relaxable, "request-id-number": list(names)}}


def planned(write, requests, synchronization=(), **settings):
    """On a triangle of A, B and C, with D off C. The line from A to C is number 2."""
    lines = [(*ends, files.spans(1, 60)) for pair in ("AB", "AC", "CB", "CD") for ends in (pair, pair[::-1])]
    documents = {"network": files.network(lines), "modes": files.equipment([files.mode(200, 15)])}
    documents["traffic"] = {"path-request": requests, "synchronization": list(synchronization)}
    paths = {name: write(f"{name}.json", json.dumps(document)) for name, document in documents.items()}
    return jesm.plan(**paths, **files.AT_DESIGN_POWER | {"objective": "cost"} | settings)


def test_a_main_and_its_spare_take_two_routes_and_keep_their_names_in_the_export(write, tmp_path):
    plan = planned(write, [request("main"), request("spare")], [apart("main", "spare")])
    assert (plan.summary["cost"], routes_of(plan, "main") | routes_of(plan, "spare")) == (2, {"AB", "ACB"})
    plan.save(tmp_path / "plan")
    export_gnpy(tmp_path / "plan", tmp_path / "gnpy")
    exported = json.loads((tmp_path / "gnpy" / "requests.json").read_text())["path-request"]
    assert sorted(each["request-id"] for each in exported) == ["main", "spare"]


@pytest.mark.parametrize("physics", ["realistic", "paper"])
@pytest.mark.parametrize("bidirectional", [False, True])
def test_a_hop_may_be_an_element_along_a_line(write, physics, bidirectional):
    plan = planned(
        write, [request("x", ("2.1", "STRICT"), bidirectional=True)], physics=physics, bidirectional=bidirectional
    )
    assert (routes_of(plan, "x"), plan.summary["cost"]) == ({"ACB", "BCA"}, 2)


def test_a_loose_hop_is_kept_where_it_can_be_and_named_where_not(write):
    hops = ("D", "LOOSE"), ("nowhere", "LOOSE"), ("C", "LOOSE")
    plan = planned(write, [request("x", *hops), request("y", ("D", "STRICT"))])
    assert (routes_of(plan, "x"), [each["name"] for each in plan.summary["shortfalls"]]) == ({"ACB"}, ["y"])
    assert "These loose rules are not kept: 'x' does not pass D." in plan.summary["warnings"]
    assert any("'nowhere' of 'x' is not in the network" in text for text in plan.summary["warnings"])


def test_a_loose_hop_gives_way_to_a_strict_disjunction(write):
    plan = planned(write, [request("x", ("C", "LOOSE")), request("y", ("C", "STRICT"))], [apart("x", "y")])
    assert (routes_of(plan, "x"), routes_of(plan, "y")) == ({"AB"}, {"ACB"})


@pytest.mark.parametrize(
    ("ends", "relaxable", "status", "named"),
    [("AB", True, "ok", False), ("AD", True, "ok", True), ("AD", False, "partial", False)],
)
def test_a_relaxable_disjunction(write, ends, relaxable, status, named):
    summary = planned(
        write, [request(name, ends=ends) for name in "xy"], [apart("x", "y", relaxable=relaxable)]
    ).summary
    assert (summary["status"], any("'x' and 'y' share" in text for text in summary["warnings"])) == (status, named)


def test_the_example_workbook_meets_every_rule_as_gnpy_reads_it():
    from gnpy.tools.json_io import load_equipment, load_network
    from gnpy.tools.service_sheet import read_service_sheet

    workbook, library = EXAMPLES / "meshTopologyExampleV2.xls", EXAMPLES / "eqpt_config.json"
    equipment = load_equipment(library)
    theirs = read_service_sheet(workbook, equipment, load_network(workbook, equipment), workbook)
    plan = jesm.plan(workbook, traffic=workbook, modes=library, objective="cost", effort=0.2)
    assert plan.summary["status"] == "ok"
    assert any("pin their mode" in text for text in plan.summary["warnings"])
    paths = {
        each["request-id"]: [row.path for row in plan.lightpaths.itertuples() if each["request-id"] in row.demands]
        for each in theirs["path-request"]
    }
    assert all(paths.values())
    routed = [each for each in theirs["path-request"] if "explicit-route-objects" in each]
    for each in routed:
        hops = each["explicit-route-objects"]["route-object-include-exclude"]
        wanted = [hop["num-unnum-hop"]["node-id"].removeprefix("roadm ") for hop in hops]
        assert all([node for node in path if node in wanted] == wanted for path in paths[each["request-id"]])
    for vector in theirs["synchronization"]:
        one, other = (
            {frozenset(hop) for path in paths[name] for hop in pairwise(path)}
            for name in vector["svec"]["request-id-number"]
        )
        assert one.isdisjoint(other)
    assert (len(routed), len(theirs["synchronization"])) == (1, 2)


@pytest.mark.parametrize("designed", [True, False])
def test_a_transceiver_on_two_roadms_serves_demands_through_both(write, designed):
    doc = files.network([(*ends, files.spans(1, 80)) for ends in ("AB", "BA", "CD", "DC")])
    doc["elements"] = [element for element in doc["elements"] if element["uid"] != "trx C"]
    doc = json.loads(json.dumps(doc).replace("trx C", "trx B"))
    traffic = write("traffic.csv", "source,target,demand\ntrx A,trx B,100\ntrx B,trx D,100\n")
    modes = write("equipment.json", json.dumps(files.equipment())) if designed else "openroadm"
    plan = jesm.plan(write("net.json", json.dumps(doc)), traffic=traffic, modes=modes, objective="cost", slots=32)
    assert (plan.summary["status"], sorted(map("".join, plan.lightpaths["path"]))) == ("ok", ["AB", "CD"])
    assert any("'trx B' is on the ROADMs B, C" in warning for warning in plan.summary["warnings"])


def test_a_sheets_disjunction_keeps_all_its_requests_apart(write, tmp_path):
    links = write("links.csv", "source,target,km\nA,B,50\nA,C,50\nC,B,50\nA,D,50\nD,B,50\n")
    head = ["route id", "Source", "Destination", "routing: disjoint from", "path bandwidth"]
    rows = [head, ["a", "A", "B", "b | c", 10], ["b", "A", "B", None, 10], ["c", "A", "B", None, 10]]
    plan = jesm.plan(links, traffic=workbook(tmp_path / "requests.xlsx", Service=rows), objective="cost", slots=16)
    assert sorted(map("".join, plan.lightpaths["path"])) == ["AB", "ACB", "ADB"]
