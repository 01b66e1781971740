"""This module turns the spans that a file gives into spans with every value filled in."""

from dataclasses import fields, replace

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array
from jesm.base.errors import InputError
from jesm.model.line_design import AMPLIFIER, FIBRE
from jesm.model.topology import Network, Spans
from jesm.settings import Settings


def resolve_spans(network: Network, settings: Settings) -> Spans:
    """Divide fibres that have no amplifiers, and put the settings where the file is silent."""
    spans = _paper_spans(network, settings) if settings.physics == "paper" else network.spans
    pieces = np.where(spans.divisible, np.maximum(1, np.ceil(spans.length_km / settings.span_km - 1e-9)), 1)
    if pieces.sum() > limits.SPANS:
        raise InputError(
            f"The network has {pieces.sum():,.0f} spans, past the limit of {limits.SPANS:,}. "
            "Check length_scale and span_km."
        )
    row = np.repeat(np.arange(len(pieces)), pieces.astype(int))
    first, last = np.diff(row, prepend=-1) > 0, np.diff(row, append=len(pieces)) > 0
    spans = Spans(**{field.name: getattr(spans, field.name)[row] for field in fields(Spans)})
    length_km = spans.length_km / pieces[row]
    realistic = settings.physics != "paper"
    connector_db = np.where(spans.node, 0.0, settings.connector_loss_db * realistic)
    # A booster and a preamplifier count with their ROADM, as in the OpenROADM MSA.
    amplified = spans.amplified | ~last
    in_line = amplified & ~spans.node & (np.diff(spans.link, append=-1) == 0) & realistic
    fibre_pmd_ps = settings.pmd_ps_per_sqrt_km * np.sqrt(length_km)

    def given(values: Array, default: float | Array, applies: Array | bool = True) -> Array:
        return np.where(np.isnan(values) | np.logical_not(applies), default, values)

    return replace(
        spans,
        length_km=length_km,
        divisible=np.zeros(len(row), dtype=bool),
        amplified=amplified,
        loss_in_db=given(spans.loss_in_db, np.where(spans.node, settings.roadm_loss_db, connector_db), first),
        loss_out_db=given(spans.loss_out_db, connector_db, last) + extra_losses_db(network, spans.link, length_km),
        attenuation_db_per_km=given(spans.attenuation_db_per_km, settings.attenuation_db_per_km)
        + settings.splice_loss_db_per_km * realistic,
        beta2_ps2_per_km=given(spans.beta2_ps2_per_km, settings.beta2_ps2_per_km),
        gamma_per_w_km=given(spans.gamma_per_w_km, settings.gamma_per_w_km),
        noise_figure_db=given(spans.noise_figure_db, settings.noise_figure_db),
        pmd_ps=given(spans.pmd_ps / np.sqrt(pieces[row]), np.where(spans.node, settings.roadm_pmd_ps, fibre_pmd_ps)),
        pdl_db=given(spans.pdl_db, np.where(spans.node, settings.roadm_pdl_db, settings.amplifier_pdl_db * in_line)),
        amplifier_pmd_ps=given(spans.amplifier_pmd_ps, settings.amplifier_pmd_ps * in_line),
    )


def extra_losses_db(network: Network, link: Array, length_km: Array) -> Array:
    """Put each link's extra loss on the first of its longest spans. The arguments have an entry for each span."""
    found = np.zeros(len(link))
    if network.extra_loss_db is not None:
        order = np.lexsort((-length_km, link))
        longest = order[np.unique(link[order], return_index=True)[1]]
        found[longest] = network.extra_loss_db[link[longest]]
    return found


def with_extra_loss(network: Network, loss_db: Array) -> Network:
    """Give the network with more loss on its links. The amplifiers of a designed line keep their gains."""
    network = replace(network, extra_loss_db=loss_db)
    if network.design is None:
        return network
    elements = network.design.elements
    loss_out_db = elements.loss_out_db + extra_losses_db(network, elements.link, elements.length_km)
    return replace(network, design=replace(network.design, elements=replace(elements, loss_out_db=loss_out_db)))


def _paper_spans(network: Network, settings: Settings) -> Spans:
    """Make every link a whole number of full spans of the one fibre type, as the paper does."""
    count = len(network.links.source)
    whole = np.maximum(1, np.ceil(network.links.length_km / settings.span_km - 1e-9))
    yes = np.ones(count, dtype=bool)
    columns = {field.name: np.full(count, np.nan) for field in fields(Spans)}
    return replace(
        Spans(**columns),
        link=np.arange(count),
        node=~yes,
        length_km=whole * settings.span_km,
        divisible=yes,
        amplified=yes,
    )


def losses_db(spans: Spans) -> tuple[Array, Array]:
    """Return the loss since the last amplifier: at each fibre's start, and at each row's end.

    The spans must be resolved. An amplifier makes up exactly the second loss, and every link ends in an amplifier.
    """
    own = spans.loss_in_db + spans.length_km * spans.attenuation_db_per_km + spans.loss_out_db
    before = np.zeros(len(own))
    for row in np.flatnonzero(~spans.amplified):
        before[row + 1] = before[row] + own[row]
    return before + spans.loss_in_db, before + own


def in_line_amplifiers(network: Network, settings: Settings) -> Array:
    """Count for each link the amplifier sites between two of its spans. A pair's two fibres share their sites."""
    count = len(network.links.source)
    if network.design and settings.physics != "paper":
        elements = network.design.elements
        fibres_so_far = np.cumsum(elements.kind == FIBRE)
        amplifiers = np.flatnonzero(elements.kind == AMPLIFIER)
        before_link = np.append(0, fibres_so_far)[np.searchsorted(elements.link, np.arange(count + 1))]
        link, passed = elements.link[amplifiers], fibres_so_far[amplifiers]
        between = (passed > before_link[link]) & (passed < before_link[link + 1])
        sites = np.bincount(np.unique([link[between], passed[between]], axis=1)[0], minlength=count)
    else:
        spans = resolve_spans(network, settings)
        sites = np.bincount(spans.link[spans.amplified & ~spans.node], minlength=count) - 1
    return np.maximum(np.maximum(sites, 0), np.where(network.links.reverse >= 0, sites[network.links.reverse], 0))
