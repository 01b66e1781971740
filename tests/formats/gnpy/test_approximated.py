import json

import numpy as np
import pytest

import jesm
from jesm.base.arrays import Ragged
from jesm.commands.export import export_gnpy
from jesm.physics.line.spans import losses_db, resolve_spans
from jesm.settings import Settings
from tests.formats.samples import gnpy_equipment, gnpy_network, yang
from tests.formats.test_tables import workbook
from tests.helpers import case_of, links_of, random_graph, read


@pytest.fixture(params=["legacy", "yang"])
def files(request, write):
    network, equipment = gnpy_network(), gnpy_equipment()
    if request.param == "yang":
        network, equipment = (
            {"gnpy-network-topology:topology": yang(network)},
            {"gnpy-eqpt-config:equipment": yang(equipment)},
        )
    return {"network": write("n.json", json.dumps(network)), "modes": write("e.json", json.dumps(equipment))}


def test_lines_become_spans(files):
    inputs = read(**files)
    assert links_of(inputs) == [("A", "B", 100), ("B", "A", 330)]
    spans = resolve_spans(inputs.network, Settings())
    entry_db, gain_db = losses_db(spans)
    assert gain_db[spans.amplified] == pytest.approx([15, 24, 21, 17, 17, 17, 17])
    assert entry_db[(spans.link == 0) & (spans.length_km > 0)] == pytest.approx([1.5, 14])
    # The booster is padded by 2 dB, and the preamplifier runs at its least gain.
    assert spans.noise_figure_db[spans.amplified][:3] == pytest.approx([7.5, 9, 5])
    assert spans.beta2_ps2_per_km[1] == pytest.approx(25.51, abs=0.01)
    assert spans.gamma_per_w_km[1] == pytest.approx(1.255, abs=0.001)


def test_thresholds_hold_margins_and_penalties(files):
    case = case_of(**files)
    assert list(case.inputs.modes.name) == ["one: m", "two: m"]
    plain = 18 + 2 - 10 * np.log10(4)
    # 2,000 ps/nm is half of its table, and two ROADMs add up to 0.71 dB of PDL. 6,600 ps/nm is past the table's end.
    expected = [[plain + 0.5 + 0.5**0.5, plain], [np.inf, plain]]
    assert case.physics.thresholds_db(case.segments.routes, case.psd) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("old", "new"), [('"Fiber"', '"RamanFiber"'), ('"Edfa"', '"Multiband_amplifier"')])
def test_what_is_not_modelled_is_refused_or_reported(write, old, new):
    path = write("n.json", json.dumps(gnpy_network()).replace(old, new))
    with pytest.raises(jesm.InputError, match="unmodelled=simplify"):
        read(path)
    assert "is not modelled" in "".join(read(path, unmodelled="simplify").notes)


def test_an_unknown_fibre_needs_the_equipment_file(write):
    with pytest.raises(jesm.InputError, match="'NZDF' needs its data"):
        read(write("n.json", json.dumps(gnpy_network()).replace("SSMF", "NZDF")))


def test_workbook(tmp_path):
    title = [["title"]] * 4
    nodes = [["Type", "City"], ["ROADM", "A"], ["ILA", "amp"], ["FUSED", "joint"], [None, "B"]]
    links = [
        ["Node A", "Node Z", "lineic att", "Distance (km)", "Distance (km)", "lineic att"],
        ["A", "amp", 0.25, 50, 55],
        ["amp", "joint"],
        ["joint", "B", None, 10],
    ]
    inputs = read(workbook(tmp_path / "n.xlsx", Nodes=title + nodes, Links=title + links))
    assert links_of(inputs) == [("A", "B", 140), ("B", "A", 145)]
    spans = resolve_spans(inputs.network, Settings(connector_loss_db=0))
    assert losses_db(spans)[1][spans.amplified] == pytest.approx([18, 13, 20, 18, 20, 14.25])


def test_an_export_reads_back_as_the_same_links(tmp_path):
    graph = random_graph(5).to_directed()
    simple = type(graph)([(a, b, data) for a, b, key, data in graph.edges(keys=True, data=True) if key == 0])
    jesm.plan(simple, slots=40, margin="excessive").save(tmp_path / "plan")
    export_gnpy(tmp_path / "plan", tmp_path / "out")
    before = case_of(simple, slots=40).physics
    after = case_of(tmp_path / "out" / "network.json", equipment=tmp_path / "out" / "equipment.json", slots=40).physics
    link = np.arange(len(before.medium.ase))
    lightpaths = Ragged.counted(np.ones_like(link), link), np.zeros_like(link), link, np.full(len(link), 10.0)
    # Where GNPy designs the export, the noise that a channel carries interferes too.
    ours, read_back = before.noise(*lightpaths), after.noise(*lightpaths)
    assert read_back.ase == pytest.approx(ours.ase, rel=0.01)
    assert read_back.sci == pytest.approx(ours.sci, rel=0.03)
