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
