"""Model the impairments that add up along a route, and each mode's tolerance, for the searches over all routes.

Those searches need quantities that add link by link: the noise-to-signal ratio (NSR) of each carrier (a signal width in
one band), and four kinds of impairment, which are dispersion, PMD², PDL² and the number of hops (for filtering).

Wherever this simplifies, it favours the lightpath. So with the least noise, a route that fails here fails in truth.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.regeneration import Tolerances, tolerable_noise
from jesm.physics.receivers import PENALTY_KINDS

_LENIENT = 1 + 1e-9
_FILTER_HOPS = 40  # a longer route is taken to have the filter penalty of this many
_UNLIMITED = 1e300


class Impairments:
    """This holds each link's noise and impairments, and each mode's tolerances.

    A two-way link gets the mean noise and the lesser impairments of its fibres, as the worse of a lightpath's two
    directions has at least that much.
    """

    def __init__(self, graph: LinkGraph, noise: Array) -> None:
        """`noise[link, carrier]` is each link's NSR. Where that compounds, it is ln(1 + NSR) that adds up."""
        self.graph, self.line_system = graph, graph.line_system
        line_system, physics, other_way = self.line_system, self.line_system.physics, self.line_system.grid.other_way
        noise = np.log1p(noise) if physics.compounds else noise
        self.noise = np.where(line_system.carries & graph.usable[:, None], (noise + noise[other_way]) / 2, np.inf)
        self.added, self.dropped = physics.nodes.least_nsr_per_gbd()  # [node]
        if line_system.settings.bidirectional:
            self.added = self.dropped = (self.added + self.dropped) / 2

        entering, dropping = physics.nodes.least_impairments()
        dispersion = physics.line.dispersion.min(axis=1)
        self.may_cancel = bool(dispersion.min() < 0)  # then a longer route may have less
        hops = np.ones(len(dispersion))
        per_link = np.column_stack([dispersion * (not self.may_cancel), physics.line.impairments + entering, hops])
        self.per_link = np.minimum(per_link, per_link[other_way])  # [link, kind]
        tables = [self._tables(mode) for mode in line_system.modes.listed.tolist()]
        size = max(table.shape[1] for own in tables for table in own)
        padded = np.array(
            [[np.pad(table, ((0, 0), (0, size - table.shape[1])), "edge") for table in own] for own in tables]
        )
        model_margin_db = physics.correction.least_margin_db if physics.correction else 0.0
        margins_db = line_system.settings.design_margin_db + model_margin_db
        self.tolerances = Tolerances(
            tolerated=undb(-line_system.modes.threshold_db - margins_db) * _LENIENT,
            transmitter=physics.transmitter_nsr()[line_system.modes.listed],
            dropping=np.array([0.0, *dropping, 0.0]),
            up_to=np.ascontiguousarray(padded[:, :, 0]),
            penalty_db=np.ascontiguousarray(padded[:, :, 1]),
            compounds=physics.compounds,
        )
        limited = self.tolerances.up_to[..., -1] < _UNLIMITED
        self.is_limiting = (self.tolerances.penalty_db.any(axis=2) | limited).max(axis=0)  # [kind], for any mode

    def _tables(self, mode: int) -> list[Array]:
        """Return this mode's penalty table for each kind of impairment.

        A table has two rows: values, and the least penalty at that value or any higher one.
        """
        physics, none = self.line_system.physics, np.array([[_UNLIMITED], [0.0]])
        own = physics.receivers.penalty_tables[mode]
        tables = [own.get(kind, none).astype(float) for kind in PENALTY_KINDS] + [none]
        if self.may_cancel:
            tables[0] = none
        if physics.settings.filter_edge_ghz is not None and physics.settings.physics != "paper":
            hops = np.arange(1, min(self.graph.size, _FILTER_HOPS + 1))
            penalty_db = np.minimum(
                physics.receivers.filter_penalty_db(mode, hops, physics.settings.filter_edge_ghz), 99
            )
            tables[-1] = np.array([[*hops, _UNLIMITED], [*penalty_db, penalty_db[-1]]])
        return [np.array([up_to, np.minimum.accumulate(penalty_db[::-1])[::-1]]) for up_to, penalty_db in tables]

    def tolerable(self, accumulated: Array, ends_per_gbd: Array) -> Array:
        """Return the most noise that the links may add, by [row, mode].

        Each row is a lightpath with these accumulated impairments, and with this NSR per GBd from its two end nodes.
        """
        ends = np.outer(ends_per_gbd, self.line_system.modes.baud_gbd)
        found: Array = tolerable_noise(self.tolerances, accumulated, ends)
        return found

    def slack(self, routes: Ragged) -> Array:
        """Return how much more noise each mode tolerates on these routes, by [route, mode]. It may be negative."""
        links = self.line_system.inputs.network.links
        ends = self.added[links.source[routes.firsts]] + self.dropped[links.target[routes.lasts]]
        most_noise = self.tolerable(routes.total(self.per_link), ends)
        return most_noise - routes.total(self.noise)[:, self.line_system.modes.carrier]

    def usable(self, routes: Ragged) -> Array:
        """Tell which modes reach on these routes, by [route, mode]."""
        return self.slack(routes) >= 0


def lone_noise(line_system: LineSystem, any_psd: bool = False) -> Array:
    """Return the least NSR that each link can give a lightpath, whatever else it carries, by [link, carrier].

    That is its ASE and self-channel interference (SCI) at the best frequency, and at the best allowed power for this
    link, or with `any_psd` at the best power of all.
    """
    physics, settings = line_system.physics, line_system.settings
    carriers, psd = line_system.carriers, line_system.power.psd
    powered, highest = settings.power == "per_lightpath" or any_psd, 1e4 if any_psd else settings.psd_max_uw_per_ghz
    most_psd = max(highest if powered else psd, line_system.lit.psd.max(initial=0.0))
    can_fall_short = physics.can_fall_short(most_psd)
    uneven = powered or len(line_system.lit.psd) or can_fall_short
    least_psd = 0.0 if uneven else psd * (carriers.baud_gbd / carriers.slots).min() / 12.5
    noise = np.full((len(physics.medium.ase), len(carriers.slots)), np.inf)
    for band in np.unique(carriers.band).tolist():
        ase_factor, sci_factor = physics.best_case(band, least_psd, most_psd)
        own = carriers.band == band
        ase, sci = (physics.medium.ase * ase_factor)[:, None], line_system.sci[:, own] * sci_factor[:, None]
        if can_fall_short:
            sci[:] = 0.0
        best = np.minimum(np.cbrt(ase / (2 * sci + 1e-200)) + 1e-9, highest) if powered else psd
        noise[:, own] = ase / best + sci * best**2
    return noise
