"""This module makes the network that results from adding fibre pairs, bands and candidate cables to the user's.

Each search sees one such network, which holds only what is there and what has been chosen to be built. An added pair
is a copy of its cable's links: it has their spans and equipment, and shares their risks.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.inputs import Inputs
from jesm.model.line_design import TRANSCEIVER, LineDesign
from jesm.model.rules import Place, rules_of
from jesm.model.topology import Links


@dataclass(frozen=True)
class Additions(Columns):
    """Each row is one band of one fibre pair that a search may use, though it is not there in the first year."""

    link: Array  # of the user's network. It stands for both fibres of its pair.
    copy: Array  # 0 for that pair itself, and from 1 for the pairs that are added beside it
    band: Array  # -1 adds a link that has none of the planned bands

    @classmethod
    def of(cls, rows: Iterable[tuple[int, int, int]]) -> "Additions":
        return cls(*np.array(sorted(set(rows)), dtype=np.int64).reshape(-1, 3).T.copy())

    @property
    def rows(self) -> list[tuple[int, int, int]]:
        return list(zip(self.link.tolist(), self.copy.tolist(), self.band.tolist(), strict=True))


class Expanded(NamedTuple):
    """These are the inputs on a changed network, and where each of its links comes from."""

    inputs: Inputs
    link: Array  # of the network before the change
    copy: Array  # as in `Additions`


def first_years(inputs: Inputs) -> Array:
    """Give the first year in which each link can be there, counted from 0. It may lie past the last."""
    return np.searchsorted(inputs.years, np.nan_to_num(inputs.network.links.available_from))


def has_links_to_come(inputs: Inputs) -> bool:
    return inputs.network.links.may_be_built or bool(first_years(inputs).any())


def with_bands(text: str, bands: Sequence[str], has: Array) -> str:
    """Rewrite a link's list of bands so that it has those that `has` marks. Any others that it names stay."""
    known = [name.casefold() for name in bands]
    others = [name for name in text.split("|") if name and name.casefold() not in known]
    return "|".join(sorted([*others, *compress(bands, has)]))


def expanded(inputs: Inputs, bands: Sequence[str], additions: Additions) -> Expanded:
    """Keep the links and bands that are there in the first year, and add these."""
    links, chosen = inputs.network.links, defaultdict[tuple[int, int], Array](lambda: np.zeros(len(bands), dtype=bool))
    for pair, number, band in additions.rows:
        for own in {pair, int(links.reverse[pair])} - {-1}:
            chosen[own, number] |= np.arange(len(bands)) == band
    is_there = links.carries(bands) & ~links.to_build(bands)
    stays = (first_years(inputs) == 0) & ~links.is_new & (is_there.any(axis=1) | (links.new_bands == ""))
    wanted = {(own, 0) for link, _ in chosen for own in (link, int(links.original[link]))}
    rows = sorted({(link, 0) for link in np.flatnonzero(stays).tolist()} | wanted | set(chosen))
    link, copy = np.array(rows, dtype=np.int64).reshape(-1, 2).T
    table = replace(links.take(link), is_new=links.is_new[link] | (copy > 0), parallel=_fibre_numbers(links, rows))
    had, is_added = table.carries(bands), np.array([chosen[row] for row in rows]).reshape(-1, len(bands))
    is_there = is_there[link] & ~table.is_new[:, None]
    has = np.where((is_there | is_added).any(axis=1, keepdims=True), is_there | is_added, had)
    for row in np.flatnonzero((has != had).any(axis=1)).tolist():
        table.bands[row] = with_bands(table.bands[row], bands, has[row])
    is_new_band = has & ~is_there & ~table.is_new[:, None]
    table = replace(table, new_bands=np.array([with_bands("", bands, own) for own in is_new_band], dtype=object))
    return with_links(inputs, table, link, copy)


def _fibre_numbers(links: Links, rows: list[tuple[int, int]]) -> Array:
    """Give each added pair the next number between its two nodes. The user's links keep theirs."""
    ends = [frozenset(own) for own in zip(links.source.tolist(), links.target.tolist(), strict=True)]
    highest, number_of, pair = defaultdict[frozenset[int], int](int), {}, links.pair.tolist()
    for own, parallel in zip(ends, links.parallel.tolist(), strict=True):
        highest[own] = max(highest[own], parallel)
    for link, copy in sorted({(pair[link], copy) for link, copy in rows if copy}):
        number_of[link, copy] = highest[ends[link]] = highest[ends[link]] + 1
    return np.array([number_of[pair[link], copy] if copy else links.parallel[link] for link, copy in rows], np.int64)


def with_links(inputs: Inputs, table: Links, link: Array, copy: Array) -> Expanded:
    """Give the inputs this table of links, each of which is one of their own or a copy of it.

    The table's references to other links are still those of the inputs. A calibration has to be made again.
    """
    network, order = inputs.network, np.lexsort((table.parallel, table.target, table.source))
    table, link, copy = table.take(order), link[order], copy[order]
    row_of = {key: row for row, key in enumerate(zip(link.tolist(), copy.tolist(), strict=True))}
    number = np.array([row_of.get((own, 0), -1) for own in range(len(network.links.source))] + [-1])
    table = replace(
        table,
        reverse=np.array([row_of.get(key, -1) for key in zip(table.reverse, copy, strict=True)], dtype=np.int64),
        beside=number[np.where(copy > 0, network.links.original[link], table.beside)],
        name=np.where(copy > 0, "", table.name).astype(object),
    )
    spans = Ragged.grouped(network.spans.link, len(number) - 1).take(link)
    rows_of = Ragged.grouped(link, len(number) - 1)
    network = replace(
        network,
        links=table,
        spans=replace(network.spans.take(spans.values), link=spans.owners),
        design=_design_of(network.design, link, rows_of) if network.design else None,
    )
    lit = replace(inputs.lit, links=inputs.lit.links._replace(values=number[inputs.lit.links.values]))
    rules = np.array([_rules_on(text, rows_of) if text else "" for text in inputs.traffic.rules], dtype=object)
    traffic = replace(inputs.traffic, rules=rules)
    return Expanded(replace(inputs, network=network, lit=lit, traffic=traffic, calibration=None), link, copy)


def _rules_on(text: str, rows_of: Ragged) -> str:
    def moved(places: tuple[Place, ...]) -> tuple[Place, ...]:
        links = (np.sort(rows_of.take(np.array(place.links, dtype=np.int64)).values) for place in places)
        return tuple(place._replace(links=tuple(own.tolist())) for place, own in zip(places, links, strict=True))

    rules = rules_of(text)
    return replace(rules, via=moved(rules.via), avoid=moved(rules.avoid)).as_text()


def _design_of(design: LineDesign, link: Array, rows_of: Ragged) -> LineDesign:
    """A copy has its cable's amplifiers and gains, and the same paths through the ROADMs at its ends."""
    rows = Ragged.grouped(design.elements.link, len(rows_of.lengths)).take(link)
    elements = replace(design.elements.take(rows.values), link=rows.owners)
    site = np.unique([elements.link, elements.site], axis=1, return_inverse=True)[1].ravel()

    def now(own: int) -> list[int]:
        return [TRANSCEIVER] if own == TRANSCEIVER else list(rows_of.row(own).tolist())

    old_turns = enumerate(zip(design.turns.from_link.tolist(), design.turns.to_link.tolist(), strict=True))
    turns = sorted((start, end, row) for row, (old, to) in old_turns for start in now(old) for end in now(to))
    from_link, to_link, row = np.array(turns, dtype=np.int64).reshape(-1, 3).T.copy()
    files = json.loads(design.files)
    return replace(
        design,
        elements=replace(elements, site=site),
        turns=replace(design.turns.take(row), from_link=from_link, to_link=to_link),
        files=json.dumps(files | {"links": [files["links"][own] for own in link.tolist()]}),
    )
