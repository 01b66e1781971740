"""These tables hold the nodes, the directed fibres and their spans. NaN means "not given: use the setting"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.line_design import LineDesign


def has_bands(texts: Array, bands: Sequence[str]) -> Array:
    """Tell whether each list of names, joined by "|", has each of these bands, by [list, band]."""
    found = np.zeros((len(texts), len(bands)), dtype=bool)
    for row in np.flatnonzero(texts != "").tolist():
        found[row] = [name.casefold() in texts[row].casefold().split("|") for name in bands]
    return found


@dataclass(frozen=True)
class Nodes:
    name: Array
    x: Array
    y: Array
    endpoint: Array  # False for a junction, which has no transceivers
    add_drop_osnr_db: Array


@dataclass(frozen=True)
class Links(Columns):
    """A link is one fibre in one direction. Rows are sorted by source, target and `parallel`."""

    source: Array
    target: Array
    parallel: Array  # 0 for the first fibre from source to target, 1 for the second, ...
    reverse: Array  # the fibre that runs the other way in the same cable, or -1
    length_km: Array
    srlg: Array = field(metadata={"absent": ""})  # shared-risk groups: sorted names joined by "|", or ""
    bands: Array = field(metadata={"absent": ""})  # the bands that the file names for it, in the same form
    name: Array = field(metadata={"absent": ""})
    # The rest is for expansion.
    beside: Array = field(metadata={"absent": -1})  # if JESM adds it to a cable, that cable's link in its direction
    is_new: Array = field(metadata={"absent": False})  # it is not there yet, and is paid for if it is used
    new_bands: Array = field(metadata={"absent": ""})  # those of its `bands` that are not there yet, likewise
    added_bands: Array = field(metadata={"absent": ""})  # those that earlier plans have added to the file's
    available_from: Array = field(metadata={"absent": math.nan})  # the first year in which it can be built
    build_cost: Array = field(metadata={"absent": math.nan})  # of a fibre pair here; NaN: by the price table
    cost_per_year: Array = field(metadata={"absent": math.nan})

    @property
    def pair(self) -> Array:
        """Give for each link the one that stands for both fibres of its pair."""
        link = np.arange(len(self.source))
        return np.where(self.reverse >= 0, np.minimum(link, self.reverse), link)

    @property
    def original(self) -> Array:
        """Give for each link the one of the user's file that it lies beside, or itself."""
        return np.where(self.beside >= 0, self.beside, np.arange(len(self.source)))

    @property
    def may_be_built(self) -> bool:
        """Tell whether some link or band is not there yet."""
        return bool(self.is_new.any() or (self.new_bands != "").any())

    def carries(self, bands: Sequence[str]) -> Array:
        """Tell whether each link has each of these bands, by [link, band]. A link that names none has all."""
        return has_bands(self.bands, bands) | (self.bands == "")[:, None]

    def pair_carries(self, bands: Sequence[str]) -> Array:
        """Tell whether both fibres of each link's pair have each of these bands. Only those can be built again."""
        carries = self.carries(bands)
        return carries & (carries[self.reverse] | (self.reverse < 0)[:, None])

    def to_build(self, bands: Sequence[str]) -> Array:
        """Mark what is paid for if it is used, by [link, band]."""
        return has_bands(self.new_bands, bands) | self.is_new[:, None]

    def ends(self, routes: Ragged) -> Array:
        """Return the first and the last node of each route, as two rows."""
        return np.array([self.source[routes.firsts], self.target[routes.lasts]])


@dataclass(frozen=True)
class Spans(Columns):
    """This table lists each link's spans in order. Each is a loss, a fibre, a loss, and perhaps an amplifier.

    A `node` row is the ROADM's loss and its booster. It has no fibre.
    """

    link: Array
    node: Array
    length_km: Array
    divisible: Array  # the file places no amplifiers along this fibre, so `span_km` does
    amplified: Array
    loss_in_db: Array
    loss_out_db: Array
    attenuation_db_per_km: Array
    beta2_ps2_per_km: Array
    gamma_per_w_km: Array
    noise_figure_db: Array
    pmd_ps: Array
    pdl_db: Array
    # The amplifier's limits:
    low_thz: Array = field(metadata={"absent": math.nan})
    high_thz: Array = field(metadata={"absent": math.nan})
    output_max_dbm: Array = field(metadata={"absent": math.nan})
    amplifier_pmd_ps: Array = field(metadata={"absent": 0.0})  # beside `pmd_ps`, which is the fibre's or the ROADM's


@dataclass(frozen=True)
class Network:
    nodes: Nodes
    links: Links
    spans: Spans
    design: LineDesign | None = None  # if there is one, it stands in place of the spans' values
    summed_noise: bool = False  # plans before format 3 added up a plain line's links, and are checked so
    extra_loss_db: Array | None = None  # by link, at the end of its longest span. Only `jesm whatif` sets it.

    def link_numbers(self) -> dict[tuple[str, str, int], int]:
        """Index the links by the names of their two nodes and their number among parallel fibres."""
        ends = self.nodes.name[self.links.source], self.nodes.name[self.links.target]
        return {key: link for link, key in enumerate(zip(*ends, self.links.parallel.tolist(), strict=True))}

    def pair_name(self, source: int, target: int) -> str:
        return f"{self.nodes.name[source]} → {self.nodes.name[target]}"

    def link_name(self, link: int) -> str:
        parallel = self.links.parallel[link]
        name = self.pair_name(self.links.source[link], self.links.target[link])
        return f"{name} (fibre {parallel})" if parallel else name

    def cable_title(self, link: int) -> str:
        """Name a link's fibre pair by its two ends."""
        return self.link_name(link).replace(" → ", " – ")

    def cable_name(self, link: int) -> str:
        """Give the user's own name for a link's cable, or an empty text. An added fibre has that of its cable."""
        return str(self.links.name[self.links.original[link]])
