"""Read a network from a table with one row for each link. The nodes are those that the rows name."""

import difflib
import math
import re
from collections import Counter
from dataclasses import replace

from jesm.formats.draft import Draft, Node, Span, Tags, Terms, plain_line
from jesm.formats.source import Source, Spelling, clean_name
from jesm.formats.tables import missing
from jesm.formats.tables.prices import check_currency, price_in
from jesm.formats.tables.row import BLANKS, Row
from jesm.formats.tables.schema import END_SYNONYMS, SOURCE_HEADERS, TARGET_HEADERS, Schema
from jesm.formats.tables.sheets import Sheet
from jesm.formats.tables.table import Table, find_table
from jesm.formats.traffic import years
from jesm.formats.units import LENGTH, states_a_multiple
from jesm.physics.gn import BETA2_PER_DISPERSION

_LENGTHS = ("length_km", "length_m", "length_miles")
_LENGTHS_AGREE = 0.01  # how far a link's length may be from the sum of its spans', since both are often rounded
FIBRE_RANGES = {
    "attenuation_db_per_km": (0.01, 5.0),
    "beta2_ps2_per_km": (-1000.0, 1000.0),
    "gamma_per_w_km": (0.0, 100.0),
    "noise_figure_db": (-10.0, 30.0),
}
SCHEMA = Schema(
    title="links",
    columns={
        "source": SOURCE_HEADERS,
        "target": TARGET_HEADERS,
        "length_km": "length distance km dist fibrelength fiberlength linklength routelength cablelength routekm "
        "fibrekm fiberkm",
        "length_m": "distancem",
        "length_miles": "distancemiles miles",
        "unit": "",
        "attenuation_db_per_km": "attenuation attenuationdbkm lossdbkm lossdbperkm dbkm dbperkm losscoef lineicatt "
        "alphadbkm alphadbperkm",
        "loss_db": "totalloss totallossdb linklossdb",
        "loss": "attenuationdb spanloss spanlossdb",
        "dispersion_ps_per_nm_km": "dispersion dispersionpsnmkm",
        "beta2_ps2_per_km": "beta2 beta2ps2km",
        "gamma_per_w_km": "gamma gamma1wkm gammawkm",
        "noise_figure_db": "nf nfdb noisefigure",
        "spans": "spancount numberofspans nspans",
        "span_km": "spanlength",
        "span_lengths_km": "spanlengths",
        "span_losses_db": "spanlosses",
        "pmd_ps_per_sqrt_km": "pmdcoef pmdcoefficient pmdpssqrtkm pmdpskm pmdcoefficientpskm",
        "one_way": "unidirectional",
        "srlg": "srlgs",
        "bands": "",
        **dict.fromkeys(("name", "candidate", "available_from", "build_cost", "cost_per_year"), ""),
        **{
            f"{end}_{axis}": " ".join(f"{side}{word} {word}{side}" for side in sides.split() for word in words.split())
            for end, sides in (("source", "source from a src"), ("target", "target to b z dst"))
            for axis, words in (("lon", "lon lng long longitude x"), ("lat", "lat latitude y"))
        },
    },
    synonyms={
        **END_SYNONYMS,
        "length_km": "fibredistance fiberdistance opticallength routedistance fibremiles fibermiles routemiles "
        "länge longueur longitud",
        "unit": "units uom lengthunit lengthunits distanceunit",
    },
    quantities=dict.fromkeys((*_LENGTHS, "span_km", "span_lengths_km"), LENGTH),
    without_unit_column=("span_km",),
    required=("source", "target"),
    text=("source", "target", "unit", "one_way", "srlg", "bands", "name", "candidate", "available_from"),
)


def read(draft: Draft, sheets: list[Sheet]) -> None:
    source, schema = draft.source, SCHEMA.with_choices(draft.settings)
    table = find_table(source, sheets, schema, draft.settings.decimal)
    if table is None:
        formats = "edge lists, GNPy, SNDlib, Net2Plan, GML, GraphML and node-link JSON"
        raise missing.no_table(source, sheets, schema, f"The other formats of a network are {formats}.")
    if "loss" in table.headings:
        raise source.error(
            f"its loss column is ambiguous. Rename {table.headings['loss']!r} as attenuation_db_per_km, or as loss_db "
            "if it is the whole link's loss."
        )
    check_currency(table, ("build_cost", "cost_per_year"))
    lengths = [column for column in _LENGTHS if column in table.headings]
    has_lengths = bool({*_LENGTHS, "source_lon", "span_lengths_km"} & set(table.headings))
    if not has_lengths and draft.settings.default_length_km is None:
        raise table.lacking("length_km", "With no lengths at all, set default_length_km.")
    spelling = Spelling(source, "nodes")
    for row in table:
        for end in ("source", "target"):
            _add_node(draft, row, end, spelling)
    _note_misspellings(draft, Counter(row.name(end) for row in table for end in ("source", "target")))
    for row in table:
        ends = row.name("source"), row.name("target"), row.where
        if row.has("span_lengths_km") and not any(map(row.has, lengths)):
            length_km = sum(_span_lengths_km(row))
        elif lengths:
            length_km = row.number(row.one_of(*lengths) or lengths[0], 0, 1e12)
        else:
            length_km = draft.estimate_km(*ends)
        srlg, bands = (split_names(source, key, row.name(key, "")) for key in ("srlg", "bands"))
        tags = Tags(srlg, bands, terms=_terms(row))
        (draft.add_fibre if row.flag("one_way") else draft.add_row)(*ends, _line(draft, row, length_km), tags)
    _warn_of_doubtful_scale(table, lengths, draft.settings.length_scale)


def _terms(row: Row) -> Terms:
    """Read a row's name, and the terms on which its cable, or more pairs in that, can be built."""
    cell, is_candidate = row.cells.get("available_from", ""), bool(row.flag("candidate"))
    if (year := math.nan if cell in BLANKS else years.year_of_date(cell)) is None:
        raise row.error(f"available_from is {cell!r}, which cannot be read as a year. Write one such as 2027.")
    name, costs = row.name("name", ""), [price_in(row, column, math.nan) for column in ("build_cost", "cost_per_year")]
    return Terms(name, is_candidate, year, *costs)


def _warn_of_doubtful_scale(table: Table, lengths: list[str], length_scale: float) -> None:
    sizes = {row.unit_size(column, row.cells[column]) for row in table for column in filter(row.has, lengths)}
    if any(size and size != 1 and math.isclose(size, length_scale, rel_tol=0.01) for size in sizes):
        table.source.warn("its lengths were converted to km, and length_scale converts them again. Unset it.")
    texts = [*table.titles, *(table.headings[column] for column in lengths)]
    if length_scale == 1 and (multiples := list(filter(states_a_multiple, texts))):
        table.source.warn(f"it says {multiples[0]!r}, and its lengths were not multiplied. Set length_scale to do so.")


def _add_node(draft: Draft, row: Row, end: str, spelling: Spelling) -> None:
    name = row.name(end)
    spelling.check(name, row.where)
    if name not in draft.nodes:
        draft.add_node(name, row.where, Node())
    if row.has(f"{end}_lon") or row.has(f"{end}_lat"):
        node, place = draft.nodes[name], (row.number(f"{end}_lon", -1e9, 1e9), row.number(f"{end}_lat", -1e9, 1e9))
        if not math.isnan(node.x) and math.dist(place, (node.x, node.y)) > 0.01:
            raise row.error(f"{name!r} has other coordinates in an earlier row. Make them agree.")
        node.x, node.y = place


def _note_misspellings(draft: Draft, uses: Counter[str]) -> None:
    """Note a node name that is used once and resembles another, since a typo in a table makes a new node.

    Names with digits are skipped, because numbered names are alike on purpose.
    """
    words = [name for name in uses if len(name) >= 5 and not re.search(r"\d", name)]
    for name in [word for word in words if uses[word] == 1][:200]:
        for other in difflib.get_close_matches(name, words, n=2, cutoff=0.82)[1:]:
            draft.source.note(f"{name!r} is in one row only, and looks like {other!r}. They were taken as two nodes.")


def split_names(source: Source, column: str, text: str) -> frozenset[str]:
    """Split the names in a fibre's `srlg` or `bands` at each |. A dash stands for none."""
    names = frozenset(map(clean_name, text.split("|"))) - set(BLANKS)
    if any(re.search("[,;+]", name) for name in names):
        source.note(f"only | separates the names in {column}, so a value with a comma, ; or + is one name.")
    return names


def _line(draft: Draft, row: Row, length_km: float) -> list[Span]:
    """Return the spans of a row's link, starting with its ROADM and booster."""
    fibre = Span(length_km)
    for column, (low, high) in FIBRE_RANGES.items():
        setattr(fibre, column, row.number(column, low, high, math.nan))
    if row.one_of("beta2_ps2_per_km", "dispersion_ps_per_nm_km") == "dispersion_ps_per_nm_km":
        fibre.beta2_ps2_per_km = row.number("dispersion_ps_per_nm_km", -500, 500) * BETA2_PER_DISPERSION
    fibre.beta2_ps2_per_km = abs(fibre.beta2_ps2_per_km)
    if fibre.beta2_ps2_per_km < 0.1:
        raise row.error("the Gaussian-noise model needs dispersion, and this has none. Correct it.")
    fibre.pmd_ps = row.number("pmd_ps_per_sqrt_km", 0, 100, math.nan) * math.sqrt(length_km)
    if row.one_of("attenuation_db_per_km", "loss_db", "span_losses_db") == "loss_db":
        fibre = _with_loss(row, "loss_db", fibre, row.number("loss_db", 0, 1e5, unit="db"))
    if row.has("span_lengths_km") or row.has("span_losses_db"):
        return [*plain_line(fibre)[:1], *_listed_spans(row, fibre)]
    pieces, given = 0.0, row.one_of("spans", "span_km")
    if given == "spans":
        pieces = row.number("spans", 1, 1000)
        if not pieces.is_integer():
            raise row.error(f"spans is {pieces:g}. Give a whole number.")
    elif given:
        scaled_km = length_km * draft.settings.length_scale
        pieces = min(max(1, math.ceil(scaled_km / row.number("span_km", 1, 400) - 1e-9)), 50_000)
    return plain_line(fibre, int(pieces))


def _with_loss(row: Row, column: str, fibre: Span, loss_db: float) -> Span:
    """Return the fibre with a total loss of `loss_db`, spread evenly along its length."""
    if fibre.length_km == 0:
        return replace(fibre, loss_in_db=loss_db, loss_out_db=0.0)
    if loss_db < 0.05 * fibre.length_km:
        raise row.error(
            f"{column} is {loss_db:g} over {fibre.length_km:g} km, less than any fibre loses. "
            "If it is per km, name the column attenuation_db_per_km."
        )
    row.source.note(f"{column} is spread evenly along each fibre; connector_loss_db comes on top of it.")
    return replace(fibre, attenuation_db_per_km=loss_db / fibre.length_km)


def _span_lengths_km(row: Row) -> list[float]:
    return row.listed("span_lengths_km", 0.001, 1e6)


def _listed_spans(row: Row, fibre: Span) -> list[Span]:
    """Return the spans that a row lists, from source to target. If it lists only losses, they are equally long."""
    losses_db = row.listed("span_losses_db", 0, 1000, unit="db")
    lengths_km = _span_lengths_km(row) or [fibre.length_km / len(losses_db)] * len(losses_db)
    if abs(sum(lengths_km) - fibre.length_km) > _LENGTHS_AGREE * fibre.length_km + 0.5:
        cause = f"span_lengths_km add up to {sum(lengths_km):g} km, and the link has {fibre.length_km:g}."
        raise row.error(f"{cause} Make them agree.")
    if row.has("span_km"):
        raise row.error("both span_km and a list of its spans are given. Keep one.")
    for column, count in (("span_losses_db", len(losses_db)), ("spans", row.number("spans", 1, 1000, 0.0))):
        if count and count != len(lengths_km):
            cause = f"it lists {len(lengths_km)} spans, and {column} has {count:g}. Make them agree."
            raise row.error(cause)
    pmd_ps_per_sqrt_km = row.number("pmd_ps_per_sqrt_km", 0, 100, math.nan)
    spans = [replace(fibre, length_km=km, pmd_ps=pmd_ps_per_sqrt_km * math.sqrt(km)) for km in lengths_km]
    if not losses_db:
        return spans
    return [_with_loss(row, "span_losses_db", *each) for each in zip(spans, losses_db, strict=True)]
