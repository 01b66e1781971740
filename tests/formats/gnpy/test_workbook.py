import numpy as np
import pytest

from jesm import InputError
from jesm.physics.snr import Physics
from jesm.physics.tilts import comb
from jesm.settings import Settings
from tests.formats.gnpy.files import EXAMPLES, equipment, needs_gnpy, path_impairment, saved
from tests.formats.test_tables import workbook
from tests.helpers import links_of, read

_FIBRE = ["Distance (km)", "Fiber type", "lineic att", "Con_in", "Con_out", "PMD", "Cable id"]
_AMPLIFIER = ["amp type", "amp gain", "delta p", "tilt", "att_out", "att_in"]
_NODE = ["City", "State", "Country", "Region", "Latitude", "Longitude", "Type"]
_DEGREE = ["per degree target power (dBm)", "type_variety", "from degrees", "from degree to degree impairment id"]


def book(path, nodes, links, amplifiers=(), degrees=()):
    """In GNPy's own layout. A node is its name, its type, and perhaps its restrictions."""

    def two_way(columns, rows):
        sides = [None, None, "east", *[None] * (len(columns) - 1), "west"]
        return [["title"], [], [], sides, ["Node A", "Node Z", *columns, *columns], *rows]

    header = [*_NODE, "Booster_restriction", "Preamp_restriction", "remarks"]
    return workbook(
        path,
        Nodes=[["title"], [], [], [], header, *([name, None, None, None, 0, 0, *rest] for name, *rest in nodes)],
        Links=two_way(_FIBRE, links),
        Eqpt=two_way(_AMPLIFIER, amplifiers),
        Roadms=[["title"], [], [], [], ["Node A", "Node Z", *_DEGREE], *degrees],
    )


def assert_as_gnpy_converts(path, modes, folder):
    from gnpy.tools.convert import xls_to_json_data

    ours, theirs = (read(each, modes=modes) for each in (path, saved(folder, xls_to_json_data(path), {})["network"]))
    assert ours.warnings == theirs.warnings == ()
    assert links_of(ours) == links_of(theirs)
    for name, column in vars(theirs.network.design.turns).items():
        assert getattr(ours.network.design.turns, name) == pytest.approx(column)
    found = []
    for physics in (Physics(inputs, Settings(slots=48)) for inputs in (ours, theirs)):
        line, hops = physics.line, comb(physics, physics.band.usable, 15.0)
        found.append([line.ase, physics.medium.sci, line.dispersion, line.impairments, *line.respond(hops)])
    for one, other in zip(*found, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-3)


@needs_gnpy
@pytest.mark.parametrize("name", ["meshTopologyExampleV2", "juniperTopologyExampleV2J"])
def test_the_example_workbooks(tmp_path, name):
    assert_as_gnpy_converts(EXAMPLES / f"{name}.xls", EXAMPLES / "eqpt_config.json", tmp_path)


@needs_gnpy
def test_every_sheet(tmp_path):
    library = equipment()
    paths = [path_impairment(0, "express"), path_impairment(1, "express", osnr=33, pdl=1, maxloss=14)]
    library["Roadm"].append(library["Roadm"][0] | {"type_variety": "fine", "roadm-path-impairments": paths})
    nodes = [("A", "ROADM", "mid", "big | mid"), ("i", "ILA"), ("B", "ROADM"), ("f", "FUSED"), ("C", "ROADM")]
    links = [["A", "i", 70, "SSMF", 0.22, 0.5, 0.3, 2, None, 75], ["i", "B", 90], ["B", "f", 30], ["f", "C", 45]]
    amplifiers = [
        ["i", "A", "mid", None, 1, 0.5, 1, 0.5, "flat", None, -1],
        ["B", "i", "flat"],
        ["B", "f", "mid", None, None, None, None, None, "fused"],
    ]
    degrees = [["B", "f", -23, "fine", "i", "1"], ["B", "i", -18], ["A", "i", -25]]
    path = book(tmp_path / "n.xlsx", nodes, links, amplifiers, degrees)
    assert_as_gnpy_converts(path, saved(tmp_path / "library", {}, library)["modes"], tmp_path)


def test_a_row_and_its_reverse_are_one_cable(tmp_path):
    path = book(tmp_path / "n.xlsx", [("A", "ROADM"), ("B", "ROADM")], [["A", "B", 60], ["B", "A", 65]])
    assert links_of(read(path)) == [("A", "B", 60), ("B", "A", 65)]


@pytest.mark.parametrize(
    ("kind", "amplifiers", "message"),
    [
        ("ROADM", [["A", "B", "mid"], ["A", "B", "big"]], "'Eqpt', row 7: 'A' to 'B' is also in sheet 'Eqpt', row 6"),
        ("ROADM", [["A", "C", "mid"]], "'Eqpt', row 6: no link joins 'A' and 'C'"),
        (None, [], "Write ROADM in the Type column"),
    ],
)
def test_refusals_name_the_cause(tmp_path, kind, amplifiers, message):
    ring = [[a, b, 50] for a, b in ("AB", "BC", "CD", "DA")]
    with pytest.raises(InputError, match=message):
        read(book(tmp_path / "n.xlsx", [(name, kind) for name in "ABCD"], ring, amplifiers))
