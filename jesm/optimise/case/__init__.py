"""One planning problem, in the form that the optimisers work on."""

from copy import copy
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.prices import Prices
from jesm.model.inputs import Inputs
from jesm.model.routes import Routes
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.case.reach import Reach
from jesm.optimise.case.segments import Segments
from jesm.settings import Settings

# Parts of a full band's interference, and multiples of the LOGON PSD, that `psd_uw_per_ghz: auto` tries near the reach.
_LIGHT_LOADS = (0.6, 0.45, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05, 0.03, 0.015, 0.0)
_HIGHER_PSDS = np.append(np.geomspace(1, 3, 20), np.geomspace(3.5, 100, 12))


class Case:
    """Holds the parts of one problem together. measures.py judges lightpaths against it."""

    band_slots: Array | None = None  # [band]: if set, provisioning takes no more of any link

    def __init__(
        self,
        inputs: Inputs,
        routes: Routes,
        settings: Settings,
        line_system: LineSystem | None = None,
        pairs: Pairs | None = None,
    ) -> None:
        """A search over routes may hand on the parts that do not depend on them."""
        self.inputs, self.options, self.settings = inputs, routes, settings
        self.link_count = len(inputs.network.links.source)
        self._stand_on(line_system or LineSystem(inputs, settings))
        self.pairs = pairs or Pairs(self.line_system, routes.outcome)
        if line_system is None and (psd := self._psd_for_reach()):
            self._stand_on(LineSystem(inputs, settings, psd))
        if not pairs and settings.objective == "throughput" and not (kept := self._kept()).all() and kept.any():
            self.pairs = Pairs(self.line_system, routes.outcome, ~kept)
        self.option_pair = self.pairs.of(routes)  # -1 where the pair was dropped

    def _kept(self) -> Array:
        """[row of the traffic]. A demand that its rules leave with no route must not hold up the others."""
        pairs = self.pairs
        is_lit = pairs.demand.lit_gbps[pairs.of_row, pairs.direction] > 0
        if self.settings.unreachable == "drop":
            return self.pairs_in_reach(self.reach.assumed_nsr(0))[pairs.of_row] | is_lit
        is_free = (self.inputs.traffic.rules == "") | (not self.options.outcome.group)
        return np.isin(pairs.of_row, pairs.of(self.options)) | is_lit | is_free

    def _stand_on(self, line_system: LineSystem) -> None:
        self.line_system, self.physics, self.band, self.psd = (
            line_system,
            line_system.physics,
            line_system.physics.band,
            line_system.power.psd,
        )
        self.modes, self.carriers, self.grid, self.lit = (
            line_system.modes,
            line_system.carriers,
            line_system.grid,
            line_system.lit,
        )
        self.segments = Segments(line_system, self.options)
        self.reach = Reach(line_system, self.segments)

    def _psd_for_reach(self) -> float | None:
        """LOGON suits a full band. Where pairs reach only under a light load, the PSD that bears the most load."""
        line_system, reach, is_set = self.line_system, self.reach, self.settings.psd_uw_per_ghz != "auto"
        if is_set or self.inputs.network.design or self.physics.receivers.minds_power.any():
            return None
        if not len(self.options.source):
            return None
        share = self.pairs.demand.share
        ase, sci, xci = (
            reach.ase(line_system.extremes[0]),
            reach.total(line_system.sci),
            reach.total(line_system.worst_xci),
        )

        def reached(load: float, psd: Array | float) -> Array:
            return self.pairs_in_reach(ase / psd + (sci + load * xci) * psd**2 + reach.add_drop)

        if (at_ease := reached(_LIGHT_LOADS[0], self.psd)).all():
            return None
        alone = reached(0.0, np.minimum(np.cbrt(ase / (2 * sci + 1e-200)) + 1e-6, line_system.power.most_psd(0.0)))
        every_pair_counts = self.settings.objective == "throughput" and self.settings.unreachable == "error"
        if share[alone & ~at_ease].sum() <= (0 if every_pair_counts else share[at_ease].sum()):
            return None
        for load in _LIGHT_LOADS:
            trials = np.minimum(self.psd * _HIGHER_PSDS, min(line_system.power.most_psd(load) * (1 - 1e-9), 1e4))
            if working := [psd for psd in np.unique(trials).tolist() if reached(load, psd)[alone].all()]:
                return float(f"{working[len(working) // 2] * (1 - 1e-3):.4g}")
        return None

    @property
    def prices(self) -> Prices:
        return Prices(self.inputs, self.settings)

    def with_settings(self, settings: Settings) -> "Case":
        """Give the same case to a stage that may read more settings than those that it was built from."""
        case = copy(self)
        case.settings = settings
        return case

    @property
    def asked_gbps(self) -> float | None:
        """The traffic to meet at least cost; None to maximise throughput."""
        return self.pairs.total_gbps if self.settings.objective == "cost" else None

    def without_rules(self) -> "Case":
        """The same traffic, pooled by pair. What holds for every plan of this holds for every valid plan."""
        if not self.options.outcome.group:
            return self
        pairs, options = Pairs(self.line_system, dropped=self.pairs.dropped), self.options
        routes = Routes.between(options.source, options.target, options.links, options.backup)
        return Case(self.inputs, routes, self.settings, self.line_system, pairs)

    def asking(self, total_gbps: float, band_slots: Array | None = None) -> "Case":
        """The same problem under the cost objective, with the traffic scaled to this total, and no budget or years."""
        case = copy(self)
        case.settings = self.settings.model_copy(update={"objective": "cost", "budget": None})
        case.pairs = copy(self.pairs)
        case.pairs.demand = replace(self.pairs.demand, yearly_gbps=())
        case.pairs.total_gbps, case.band_slots = total_gbps, band_slots
        return case

    @property
    def years(self) -> list["Case"]:
        """The same problem for each year of the forecast by itself."""
        cases = [copy(self) for _ in self.inputs.years]
        for year, case in enumerate(cases if len(cases) > 1 else ()):
            case.pairs = self.pairs.in_year(year)
        return cases

    def _in_reach(self, nsr: Array) -> Array:
        """[option]: whether some modes lead along all of it under this noise, with regenerators where allowed."""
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
        """[pair]: whether one of its options is."""
        return np.isin(np.arange(self.pairs.count), self.pairs.of(self.options)[self._in_reach(nsr)])
