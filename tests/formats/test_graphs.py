import json

import pytest

from jesm import InputError
from tests.formats import samples
from tests.helpers import demands_of, links_of, read

DEGREE_KM = 40030.17 / 360


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (samples.SNDLIB_XML, "latin-1"),
        (samples.SNDLIB_TEXT, "utf-8"),
        (samples.GML, "utf-8"),
        (samples.GRAPHML, "utf-16"),
    ],
)
def test_lengths_from_coordinates(write, text, encoding):
    inputs = read(write("no-extension", text, encoding), route_factor=1.5)
    degrees = [(a, b, round(km / 1.5 / DEGREE_KM, 4)) for a, b, km in links_of(inputs)]
    assert degrees == [
        *[("Bergen", "Oslo", 1)] * 2,
        ("Bergen", "Ås", 2),
        *[("Oslo", "Bergen", 1)] * 2,
        ("Ås", "Bergen", 2),
    ]
    assert "route_factor 1.5" in "".join(inputs.notes)


@pytest.mark.parametrize("text", [samples.SNDLIB_XML, samples.SNDLIB_TEXT, samples.NODE_LINK])
def test_one_way_demands_are_mirrored(write, text):
    inputs = read(write("n", text))
    assert demands_of(inputs) == {("Oslo", "Ås"): 7, ("Ås", "Oslo"): 7}
    assert "mirrored" in "".join(inputs.notes)
    assert len(demands_of(read(write("n", text), traffic="uniform"))) == 6


def test_node_link_equals_the_table(write):
    assert links_of(read(write("n.json", samples.NODE_LINK))) == links_of(read(write("l.csv", samples.CSV)))


def test_a_directed_edge_is_one_fibre(write):
    assert len(links_of(read(write("n.json", json.dumps(json.loads(samples.NODE_LINK) | {"directed": True}))))) == 3


def test_pixels_need_a_scale(write):
    path = write("n.xml", samples.SNDLIB_XML.replace("geographical", "pixel"))
    with pytest.raises(InputError, match="km_per_unit=1"):
        read(path)
    assert {km for *_, km in links_of(read(path, km_per_unit=30))} == {30, 60}


def test_zoo_quirks(write):
    path = write("n.gml", samples.GML.replace('"Ås" Longitude 11 Latitude 2', '"Oslo" hyperedge 1'))
    with pytest.raises(InputError, match=r"'Oslo \(2\)' has no coordinates.*default_length_km"):
        read(path)
    inputs = read(path, default_length_km=70)
    assert ("Bergen", "Oslo (2)", 70) in links_of(inputs)
    assert set(demands_of(inputs)) == {("Bergen", "Oslo (0)"), ("Oslo (0)", "Bergen")}
    assert "left out: Peer" in "".join(inputs.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "text">]><graphml>&a;</graphml>', "never expanded"),
        ("<graphml>" + "<a>" * 9999 + "</a>" * 9999 + "</graphml>", "nests deeper"),
        ('{"nodes": ' + "[" * 99_999, "nests deeper"),
        ("graph [" + " a [" * 9999, "nests deeper"),
        (samples.NODE_LINK.replace("1310", "NaN"), r"edges\[2\]: dist is nan"),
        (samples.NODE_LINK.replace('"target": 2', '"target": 9'), r"edges\[2\]: there is no node '9'"),
        (samples.SNDLIB_TEXT.replace("( Bergen Ås )", "( Ås Ås )"), "line 10: it is a self-loop"),
        (samples.SNDLIB_TEXT.partition("L3")[0], "not closed"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_graphs(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write("n", text))


def node_link(write, edges, ends=("source", "target"), **top):
    nodes = [{"id": node} for node in dict.fromkeys(node for edge in edges for node in edge[:2])]
    links = [dict(zip((*ends, "length"), edge, strict=False)) for edge in edges]
    return read(write("n.json", json.dumps({"nodes": nodes, "links": links, **top})))


def test_src_and_dst_are_one_way(write):
    edges = [(0, 1, 70), (1, 0, 75), (1, 2, 30)]
    assert links_of(node_link(write, edges, ("src", "dst"))) == [("0", "1", 70), ("1", "0", 75), ("1", "2", 30)]
    assert ("2", "1", 30) in links_of(node_link(write, edges, ("src", "dst"), directed=False))


def test_a_missing_end_is_named_as_the_file_names_it(write):
    with pytest.raises(InputError, match=r"links\[0\]\.src: expected a name"):
        read(write("n.json", '{"nodes": [{"id": 0}], "links": [{"dst": 0}]}'))


def test_a_zoo_self_loop_is_left_out(write):
    looped = samples.GML.replace("edge [", "edge [ source 1 target 1 ] edge [", 1)
    assert links_of(read(write("a", looped))) == links_of(read(write("b", samples.GML)))


def test_a_self_loop_is_left_out(write):
    inputs = node_link(write, [("A", "B", 70), ("B", "B")])
    assert links_of(inputs) == [("A", "B", 70), ("B", "A", 70)]
    assert "left out at B" in "".join(inputs.notes)


def test_a_repeated_edge_is_one_only_where_multigraph_is_false(write):
    edges = [("A", "B", 70), ("A", "B", 75)]
    inputs = node_link(write, edges, multigraph=False)
    assert links_of(inputs) == [("A", "B", 75), ("B", "A", 75)]
    assert "links[1]" in "".join(inputs.notes)
    assert links_of(node_link(write, edges, multigraph=False, directed=1)) == [("A", "B", 75)]
    assert len(links_of(node_link(write, edges))) == len(links_of(node_link(write, edges, multigraph=True))) == 4


def test_tuple_ids(write):
    assert links_of(node_link(write, [((0, 1), ("a", (2, 3)), 70)]))[1] == ("(0, 1)", "('a', (2, 3))", 70)


@pytest.mark.parametrize(
    ("default", "flag", "fibres"), [("directed", 1, 3), ("undirected", 0, 6), ("undirected", 1, 3)]
)
def test_graphml_booleans(write, default, flag, fibres):
    text = samples.GRAPHML.replace("undirected", default).replace("<edge ", f'<edge directed="{flag}" ')
    assert len(links_of(read(write("n", text)))) == fibres


YED_GML = """graph [ node [ id 0 label "A" graphics [ x 0.0 y 0.0 w 10.0 ] ]
node [ id 1 label "B" graphics [ x 30.0 y 40.0 w 20.0 ] ] edge [ source 0 target 1 ] ]"""
YED_GRAPHML = """<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key id="g" for="node"/><graph>
<node id="n0"><data key="g"><y:ShapeNode><y:Geometry x="-5" y="-5" width="10" height="10"/>
<y:NodeLabel>A</y:NodeLabel></y:ShapeNode></data></node>
<node id="n1"><data key="g"><y:ShapeNode><y:Geometry x="20" y="30" width="20" height="20"/>
<y:NodeLabel>B</y:NodeLabel></y:ShapeNode></data></node><edge source="n0" target="n1"/></graph></graphml>"""


@pytest.mark.parametrize("text", [YED_GML, YED_GRAPHML], ids=["gml", "graphml"])
def test_a_drawing_is_in_pixels(write, text):
    with pytest.raises(InputError, match="km_per_unit=1"):
        read(write("n", text))
    assert links_of(read(write("n", text), km_per_unit=2))[0] == ("A", "B", 100)
    assert links_of(read(write("n", text), default_length_km=7))[0] == ("A", "B", 7)


def test_traffic_may_use_the_ids_of_a_drawing(write):
    inputs = read(write("n", YED_GRAPHML), km_per_unit=1, traffic=write("t", "from,to,demand\nn0,n1,3"))
    assert demands_of(inputs) == {("A", "B"): 3}
