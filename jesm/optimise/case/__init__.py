"""One planning problem, in the form that the optimisers work on."""

from copy import copy
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.network.inputs import Inputs
from jesm.network.routes import Routes
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.case.plant import Plant
from jesm.optimise.case.reach import Reach
from jesm.optimise.case.ways import Ways
from jesm.optimise.records import Lightpaths
from jesm.physics.line import launch_mw
from jesm.physics.snr import Q_TOLERANCE_DB
from jesm.settings import Settings

# Parts of a full band's interference, and multiples of the LOGON PSD, that `psd_uw_per_ghz: auto` tries near the reach.
_LIGHT_LOADS = (0.6, 0.45, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05, 0.03, 0.015, 0.0)
_HIGHER_PSDS = np.append(np.geomspace(1, 3, 20), np.geomspace(3.5, 100, 12))


class Case:
    """Holds the parts of one problem together, and measures lightpaths against it."""

    band_slots: Array | None = None  # [band]: if set, provisioning takes no more of any link

    def __init__(
        self, inputs: Inputs, routes: Routes, settings: Settings, plant: Plant | None = None, pairs: Pairs | None = None
    ) -> None:
        """A search over routes may hand on the parts that do not depend on them."""
        self.inputs, self.options, self.settings = inputs, routes, settings
        self.link_count = len(inputs.network.links.source)
        self._stand_on(plant or Plant(inputs, settings))
        self.pairs = pairs or Pairs(self.plant)
        if plant is None and (psd := self._psd_for_reach()):
            self._stand_on(Plant(inputs, settings, psd))
        if not pairs and settings.unreachable == "drop" and settings.objective == "throughput":
            kept = self.pairs_in_reach(self.reach.assumed_nsr(0))[self.pairs.of_row] | (self.lit.carried_gbps > 0)
            if kept.any():
                self.pairs = Pairs(self.plant, ~kept)
        self.option_pair = self.pairs.between(routes.source, routes.target)  # -1 where the pair was dropped

    def _stand_on(self, plant: Plant) -> None:
        self.plant, self.physics, self.band, self.psd = plant, plant.physics, plant.physics.band, plant.power.psd
        self.modes, self.carriers, self.grid, self.lit = plant.modes, plant.carriers, plant.grid, plant.lit
        self.ways = Ways(plant, self.options)
        self.reach = Reach(plant, self.ways)

    def _psd_for_reach(self) -> float | None:
        """LOGON suits a full band. Where pairs reach only under a light load, the PSD that bears the most load."""
        plant, reach = self.plant, self.reach
        if not plant.chooses_psd or self.inputs.network.design or self.physics.receivers.minds_power.any():
            return None
        if not len(self.options.source):
            return None
        share = self.pairs.demand.share
        ase, sci, xci = reach.ase(plant.extremes[0]), reach.total(plant.sci), reach.total(plant.worst_xci)

        def reached(load: float, psd: Array | float) -> Array:
            return self.pairs_in_reach(ase / psd + (sci + load * xci) * psd**2 + reach.add_drop)

        if (at_ease := reached(_LIGHT_LOADS[0], self.psd)).all():
            return None
        alone = reached(0.0, np.minimum(np.cbrt(ase / (2 * sci + 1e-200)) + 1e-6, plant.power.most_psd(0.0)))
        every_pair_counts = self.settings.objective == "throughput" and self.settings.unreachable == "error"
        if share[alone & ~at_ease].sum() <= (0 if every_pair_counts else share[at_ease].sum()):
            return None
        for load in _LIGHT_LOADS:
            trials = np.minimum(self.psd * _HIGHER_PSDS, min(plant.power.most_psd(load) * (1 - 1e-9), 1e4))
            if working := [psd for psd in np.unique(trials).tolist() if reached(load, psd)[alone].all()]:
                return float(f"{working[len(working) // 2] * (1 - 1e-3):.4g}")
        return None

    def asking(self, total_gbps: float, band_slots: Array | None = None) -> "Case":
        """The same problem under the cost objective, with the traffic scaled to this total, and no budget."""
        case = copy(self)
        case.settings = self.settings.model_copy(update={"objective": "cost", "budget": None})
        case.pairs = copy(self.pairs)
        case.pairs.total_gbps, case.band_slots = total_gbps, band_slots
        return case

    def is_met(self, lightpaths: Lightpaths) -> bool:
        """Under the cost objective: whether they serve every demand whole."""
        return self.throughput_gbps(lightpaths) >= self.pairs.total_gbps * (1 - 1e-9) - 1e-6

    def _in_reach(self, nsr: Array) -> Array:
        """[option]: whether some modes lead along all of it under this noise, with regenerators where allowed."""
        ways, pieces = self.ways, self.ways.pieces
        works = self.reach.usable(nsr).max(axis=1, initial=False)[pieces.route]
        reached = np.zeros((len(ways.stops), ways.stops.max(initial=0) + 1), dtype=bool)
        reached[:, 0] = True
        for stop in range(1, reached.shape[1]):
            onward = (pieces.end == stop) & works & reached[pieces.path, pieces.begin]
            reached[pieces.path[onward], stop] = True
        broken = ~reached[np.arange(len(ways.stops)), ways.stops]
        return np.bincount(ways.option_of_path, broken, len(self.options.source)) == 0

    def pairs_in_reach(self, nsr: Array) -> Array:
        """[pair]: whether one of its options is."""
        pair = self.pairs.between(self.options.source, self.options.target)
        return np.isin(np.arange(self.pairs.count), pair[self._in_reach(nsr)])

    def rate_gbps(self, lightpaths: Lightpaths) -> Array:
        """[connection]: that of its slowest lightpath."""
        return lightpaths.parts.smallest(self.modes.bitrate_gbps[lightpaths.mode])

    def capacity_gbps(self, lightpaths: Lightpaths) -> Array:
        """[pair]."""
        return np.bincount(lightpaths.connection_pair, self.rate_gbps(lightpaths), self.pairs.count)

    def throughput_gbps(self, lightpaths: Lightpaths) -> float:
        """The least capacity over share; under the cost objective, the demand that is served."""
        demand, capacity = self.pairs.demand, self.capacity_gbps(lightpaths)
        if self.settings.objective == "cost":
            return round(demand.served_gbps(capacity, self.pairs.total_gbps), 6)
        return round(float(demand.allows_gbps(capacity).min()), 6)

    def need_gbps(self, lightpaths: Lightpaths) -> Array:
        """[pair]: the capacity that each must keep for these lightpaths to be worth what they are."""
        demand, capacity = self.pairs.demand, self.capacity_gbps(lightpaths)
        scale = self.pairs.total_gbps if self.settings.objective == "cost" else demand.allows_gbps(capacity).min()
        return np.minimum(demand.need_gbps(scale), capacity) * (1 - 1e-12) - 1e-9

    def cost(self, lightpaths: Lightpaths) -> float:
        return float(f"{self.modes.cost[lightpaths.mode].sum():.12g}")

    def one_way(self, lightpaths: Lightpaths) -> tuple[Ragged, Array, Array, Array]:
        """The fibres, listed modes, first slots and PSDs of all that shines: each direction in turn, then the lit."""
        times, lit = len(self.ways.directions), self.lit
        return (
            self.ways.one_way(lightpaths.route).then(lit.routes),
            np.append(np.tile(self.modes.listed[lightpaths.mode], times), lit.mode),
            np.append(np.tile(lightpaths.first_slot, times), lit.first_slot),
            np.append(np.tile(lightpaths.psd, times), lit.psd),
        )

    def quality_db(self, lightpaths: Lightpaths) -> tuple[Array, Array]:
        """In the order of `one_way`, by the exact model: each one's SNR, and the SNR that it must have."""
        routes, mode, first_slot, psd = self.one_way(lightpaths)
        noise, new = self.physics.noise(routes, mode, first_slot, psd), len(mode) - len(self.lit.mode)
        needed_db = self.physics.needed_db(routes, mode, noise.received_dbm)
        # A lit channel that works must also go on receiving a power within its range.
        needed_db[new:] = np.where(self.lit.works & np.isinf(needed_db[new:]), np.inf, self.lit.kept_db)
        return noise.snr_db, needed_db

    def q_db(self, lightpaths: Lightpaths) -> tuple[Array, Array]:
        """Of each lightpath, and of each lit channel. That of one which only interferes is inf."""
        q_db = np.subtract(*self.quality_db(lightpaths))
        new = len(q_db) - len(self.lit.mode)
        own = q_db[:new].reshape(len(self.ways.directions), -1).min(axis=0)
        return own, np.where(self.lit.guarded, q_db[new:], np.inf)

    def least_q_db(self, lightpaths: Lightpaths) -> float:
        return float(np.concatenate(self.q_db(lightpaths)).min(initial=np.inf))

    def overload(self, lightpaths: Lightpaths) -> Array:
        """[lightpath]: by what factor the power on its links is over a limit, or 1."""
        center = 2 * lightpaths.first_slot + self.modes.slots[lightpaths.mode]
        power_mw = launch_mw(lightpaths.psd, self.modes.baud_gbd[lightpaths.mode])
        return self.plant.power.overload(self.ways.routes.take(lightpaths.route), center, power_mw)

    def judged(self, lightpaths: Lightpaths) -> Lightpaths:
        """With the figures of the QoT check in its outcome."""
        q_db, cost, budget = self.least_q_db(lightpaths), self.cost(lightpaths), self.settings.budget
        within_limits = self.overload(lightpaths).max(initial=1.0) <= 1 + 1e-11
        if self.settings.power == "uniform":
            within_limits &= (lightpaths.psd == self.psd).all()
        else:
            within_limits &= (lightpaths.psd <= self.settings.psd_max_uw_per_ghz * (1 + 1e-12)).all()
        slots = self.modes.slots[lightpaths.mode] * self.ways.routes.lengths[lightpaths.route]
        outcome = replace(
            lightpaths.outcome,
            throughput_gbps=self.throughput_gbps(lightpaths),
            cost=cost,
            spectrum=int(slots.sum()) * len(self.ways.directions),
            min_q_db=None if q_db == np.inf else max(q_db, -1000.0),
            passed=bool(q_db >= -Q_TOLERANCE_DB and within_limits and (budget is None or cost <= budget * (1 + 1e-12))),
        )
        return replace(lightpaths, outcome=outcome)
