import pytest

import jesm
from jesm.physics.line.spans import losses_db, resolve_spans
from jesm.settings import Settings
from tests.helpers import links_of, read


def spans_of(inputs, link):
    spans = resolve_spans(inputs.network, Settings(connector_loss_db=0))
    own = (spans.link == link) & ~spans.node
    return list(zip(spans.length_km[own].round(6), losses_db(spans)[1][own].round(6), strict=True))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("source,target,span_lengths_km\nA,B,40|130.5\n", [(40, 8), (130.5, 26.1)]),
        ("source;target;length_km;span_lengths_km;span_losses_db\nA;B;170;40 | 130,5;12|30\n", [(40, 12), (130.5, 30)]),
        ("source,target,length_km,span_losses_db\nA,B,160,17|25\n", [(80, 17), (80, 25)]),
    ],
)
def test_spans_run_from_source_to_target_and_back_in_reverse(write, table, expected):
    inputs = read(write("links.csv", table))
    assert (spans_of(inputs, 0), spans_of(inputs, 1)) == (expected, expected[::-1])
    assert links_of(inputs)[0][2] == sum(km for km, _ in expected)


def test_equal_listed_spans_are_equal_spans_and_unequal_ones_are_noisier(write):
    def snr_db(column, cell):
        network = write("links.csv", f"source,target,length_km,{column}\nA,B,200,{cell}\n")
        return jesm.plan(network, slots=4, baud_gbd=32, psd_uw_per_ghz=10, margin="excessive").lightpaths["snr_db"][0]

    assert snr_db("span_lengths_km", "100|100") == pytest.approx(snr_db("spans", 2))
    assert snr_db("span_lengths_km", "50|150") < snr_db("spans", 2) - 3


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("span_lengths_km", "40|50", "add up to 90 km, and the link has 200"),
        ("span_lengths_km,span_losses_db", "100|100,20", "2 spans, and span_losses_db has 1"),
        ("span_lengths_km,spans", "100|100,3", "2 spans, and spans has 3"),
        ("span_losses_db,loss_db", "20|20,40", "both loss_db and span_losses_db"),
        ("span_losses_db", "0.2|0.2", "less than any fibre loses"),
        ("span_lengths_km", "100||100", "span_lengths_km is missing"),
    ],
)
def test_spans_that_do_not_add_up_are_refused(write, columns, cells, message):
    with pytest.raises(jesm.InputError, match=f"row 2: .*{message}"):
        read(write("links.csv", f"source,target,length_km,{columns}\nA,B,200,{cells}\n"))


@pytest.mark.parametrize(("column", "cell"), [("spans", 4), ("span_km", ""), ("span_lengths_km", "100|300")])
def test_a_links_own_pmd_counts(write, column, cell):
    inputs = read(write("links.csv", f"source,target,length_km,pmd_ps_per_sqrt_km,{column}\nA,B,400,0.5,{cell}\n"))
    spans = resolve_spans(inputs.network, Settings())
    assert (spans.pmd_ps[(spans.link == 0) & ~spans.node] ** 2).sum() == pytest.approx(100)
