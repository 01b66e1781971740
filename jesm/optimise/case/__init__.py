"""A case is one planning problem, precomputed into the form that the optimisers work on.

It is built from the inputs, the candidate routes and the settings. A *pair* is a group of demands between two nodes
that share connections. An *option* is one of a pair's candidates: a working path, and perhaps a backup. Regenerators
cut a path into transparent segments, and the links of one segment are called a *route* here. A *connection* serves a
pair with one lightpath on each segment. Noise is a noise-to-signal ratio (NSR), and launch power is a power spectral
density (PSD).
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.prices import Prices
from jesm.model.inputs import Inputs
from jesm.model.routes import Routes
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.lit import Serving
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.case.reach import Reach
from jesm.optimise.case.segments import Segments
from jesm.optimise.records import Candidates
from jesm.settings import Settings

# Where pairs are near their reach, `psd_uw_per_ghz: auto` tries these fractions of a full band's interference, and
# these multiples of the LOGON PSD, which is the best one for a full band.
_LIGHT_LOADS = (0.6, 0.45, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05, 0.03, 0.015, 0.0)
_HIGHER_PSDS = np.append(np.geomspace(1, 3, 20), np.geomspace(3.5, 100, 12))


class Case:
    """A case holds the parts of one problem together. measures.py evaluates lightpaths against it."""

    band_slots: Array | None = None  # [band]: if set, provisioning takes no more of any link
    most_serving: list[Serving] | None = None  # with `retune`: the lit connections, each as fast as it could ever be
    widest: "Case | None" = None  # with expansion: the same problem with everything that may be built
    _prices: Prices | None = None

    def __init__(
        self,
        inputs: Inputs,
        routes: Routes,
        settings: Settings,
        line_system: LineSystem | None = None,
        pairs: Pairs | None = None,
    ) -> None:
        """Build the case. A search over routes may pass in `line_system` and `pairs`, which do not depend on routes."""
        self.inputs, self.options, self.settings = inputs, routes, settings
        self.link_count = len(inputs.network.links.source)
        self._use_line_system(line_system or LineSystem(inputs, settings))
        self.pairs = pairs or Pairs(self.line_system, routes.outcome)
        if line_system is None and (psd := self._psd_for_reach()):
            self._use_line_system(LineSystem(inputs, settings, psd))
        if not pairs and settings.objective == "throughput" and not (kept := self._kept()).all() and kept.any():
            self.pairs = Pairs(self.line_system, routes.outcome, ~kept)
        self.option_pair = self.pairs.of(routes)  # -1 where the pair was dropped

    def _kept(self) -> Array:
        """Mark the rows of the traffic to plan for.

        A demand that its rules leave no route must not block the others.
        """
        pairs = self.pairs
        is_lit = pairs.demand.lit_gbps[pairs.of_row, pairs.direction] > 0
        if self.settings.unreachable == "drop":
            return self.pairs_in_reach(self.reach.assumed_nsr(0))[pairs.of_row] | is_lit
        is_free = (self.inputs.traffic.rules == "") | (not self.options.outcome.group)
        return np.isin(pairs.of_row, pairs.of(self.options)) | is_lit | is_free

    def _use_line_system(self, line_system: LineSystem) -> None:
        self.line_system, self.physics = line_system, line_system.physics
        self.band, self.psd = line_system.physics.band, line_system.power.psd
        self.modes, self.carriers = line_system.modes, line_system.carriers
        self.grid, self.lit = line_system.grid, line_system.lit
        self.segments = Segments(line_system, self.options)
        self.reach = Reach(line_system, self.segments)

    def _psd_for_reach(self) -> float | None:
        """Choose another PSD if some pairs are in reach only under a light load, or return None.

        The LOGON PSD suits a full band. The one chosen here is that at which those pairs tolerate the most load.
        """
        line_system, reach, is_set = self.line_system, self.reach, self.settings.psd_uw_per_ghz != "auto"
        if is_set or self.inputs.network.design or self.physics.receivers.minds_power.any():
            return None
        if not len(self.options.source):
            return None
        share = self.pairs.demand.share
        ase = reach.ase(line_system.extremes[0])
        sci, xci = reach.total(line_system.sci), reach.total(line_system.worst_xci)

        def reached(load: float, psd: Array | float) -> Array:
            return self.pairs_in_reach(ase / psd + (sci + load * xci) * psd**2 + reach.add_drop)

        if (under_load := reached(_LIGHT_LOADS[0], self.psd)).all():
            return None
        alone = reached(0.0, np.minimum(np.cbrt(ase / (2 * sci + 1e-200)) + 1e-6, line_system.power.most_psd(0.0)))
        every_pair_counts = self.settings.objective == "throughput" and self.settings.unreachable == "error"
        if share[alone & ~under_load].sum() <= (0 if every_pair_counts else share[under_load].sum()):
            return None
        for load in _LIGHT_LOADS:
            trials = np.minimum(self.psd * _HIGHER_PSDS, min(line_system.power.most_psd(load) * (1 - 1e-9), 1e4))
            if working := [psd for psd in np.unique(trials).tolist() if reached(load, psd)[alone].all()]:
                return float(f"{working[len(working) // 2] * (1 - 1e-3):.4g}")
        return None

    @property
    def prices(self) -> Prices:
        if self._prices is None or self._prices.settings is not self.settings:
            self._prices = Prices(self.inputs, self.settings)
        return self._prices

    def price_of(self, candidates: Candidates) -> Array:
        """Return the marginal price of each of these connections."""
        return self.line_system.connection_prices(candidates.mode, candidates.backup.values)

    def with_settings(self, settings: Settings) -> "Case":
        """Give the same case to a stage that may read more settings than those that it was built from."""
        case = copy(self)
        case.settings = settings
        return case

    def dropping(self, rows: Sequence[int]) -> "Case":
        """Copy the case, with these rows of the traffic left out and no others."""
        case, dropped = copy(self), np.isin(np.arange(len(self.pairs.dropped)), rows)
        case.pairs = Pairs(self.line_system, self.options.outcome, dropped)
        case.option_pair = case.pairs.of(self.options)
        return case

    @property
    def asked_gbps(self) -> float | None:
        """Return the traffic to meet at least cost, or None if throughput is to be maximised."""
        return self.pairs.total_gbps if self.settings.objective == "cost" else None

    @property
    def best_line_system(self) -> LineSystem:
        """Give the line system that a proof must assume, with the most fibre and lit capacity of any plan."""
        if self.widest:
            return self.widest.best_line_system
        if self.most_serving is None:
            return self.line_system
        line_system = copy(self.line_system)
        line_system.lit = replace(self.lit, serving=self.most_serving)
        return line_system

    def relaxed(self) -> "Case":
        """Pool the traffic of each node pair, and grant every retune and build. A bound on this holds for any plan."""
        if not (self.options.outcome.group or self.widest) and self.most_serving is None:
            return self
        line_system, options = self.best_line_system, (self.widest or self).options
        routes = Routes.between(options.source, options.target, options.links, options.backup)
        pairs = Pairs(line_system, dropped=self.pairs.dropped)
        return Case(line_system.inputs, routes, self.settings, line_system, pairs)

    def asking(self, total_gbps: float, band_slots: Array | None = None) -> "Case":
        """Copy the case for the cost objective, with the traffic scaled to this total, and no budget or years."""
        case = copy(self)
        case.settings = self.settings.model_copy(update={"objective": "cost", "budget": None})
        case.pairs = copy(self.pairs)
        case.pairs.demand = replace(self.pairs.demand, yearly_gbps=())
        case.pairs.total_gbps, case.band_slots = total_gbps, band_slots
        return case

    @property
    def years(self) -> list["Case"]:
        """List the same problem for each year of the forecast by itself."""
        cases = [copy(self) for _ in self.inputs.years]
        for year, case in enumerate(cases if len(cases) > 1 else ()):
            case.pairs = self.pairs.in_year(year)
        return cases

    def _in_reach(self, nsr: Array) -> Array:
        """Mark the options that some modes cover from end to end under this noise, with regenerators where allowed."""
        segments, pieces = self.segments, self.segments.pieces
        works = self.reach.usable(nsr).max(axis=1, initial=False)[pieces.route]
        reached = np.zeros((len(segments.stops), segments.stops.max(initial=0) + 1), dtype=bool)
        reached[:, 0] = True
        for stop in range(1, reached.shape[1]):
            onward = (pieces.end == stop) & works & reached[pieces.path, pieces.begin]
            reached[pieces.path[onward], stop] = True
        broken = ~reached[np.arange(len(segments.stops)), segments.stops]
        return np.bincount(segments.option_of_path, broken, len(self.options.source)) == 0

    def pairs_in_reach(self, nsr: Array) -> Array:
        """Mark the pairs that have an option in reach under this noise, which is by [route, carrier]."""
        return np.isin(np.arange(self.pairs.count), self.pairs.of(self.options)[self._in_reach(nsr)])
