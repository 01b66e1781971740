"""Make a spaced plan safe where margins alone cannot: take out what makes a channel fail, and add what safely fits."""

import heapq
from itertools import islice

import numpy as np

from jesm.base.arrays import Array, undb
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.problem import needed
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.placing import Placer
from jesm.optimise.spacing.spectrum import Spectrum
from jesm.physics.line import Hops
from jesm.physics.snr import MARGIN_TOLERANCE_DB
from jesm.physics.tilts import tilts

_TRIED_CANDIDATES = 24  # for one more connection of a pair. More serve a little more, slowly.
# With a power for each lightpath, these parts of the uniform one are tried, and then so many steps up to its best.
_LOWER_POWERS, _HIGHER_POWERS = np.array([1.0, 0.7, 0.5, 0.3]), 4
_FALLBACK_LEVELS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25, 0.1, 1e-6)  # of the throughput, tried until one holds
_BATCH = 20  # one in this many of the harmful connections goes at a time. Fewer at a time lose less, slowly.


class SafePlacer(Placer):
    """Adds a lightpath only where it passes, and where every lightpath and lit channel that passes still does."""

    def __init__(self, case: Case, lightpaths: Lightpaths, candidates: Candidates) -> None:
        super().__init__(case, lightpaths, candidates)
        physics, modes = case.physics, case.inputs.modes
        routes, mode, first, psd = measures.one_way(case, lightpaths)
        snr_db, needed_db = measures.quality_db(case, lightpaths)
        guarded = np.append(np.ones(len(mode) - len(case.lit.mode), dtype=bool), case.lit.guarded)
        # Where the line's response follows the load, these sums are less than exact.
        self.safety = 1.03 if physics.line.follows_load else 1 + 1e-9
        nsr, most_nsr = undb(-snr_db), undb(-np.where(guarded, needed_db, 0.0))
        self.headroom = np.where(guarded, physics.headroom(nsr, most_nsr), np.inf)
        on_link, center = routes.transposed(case.link_count), physics.center(mode, first)
        member = on_link.values
        load = Hops(
            on_link.owners, center[member], psd[member], modes.baud_gbd[mode][member], modes.slots[mode][member]
        )
        self.tilts = [
            np.broadcast_to(table, (case.link_count, table.shape[1])) for table in tilts(physics, load, case.psd)
        ]
        self.members = [on_link.row(link).tolist() for link in range(case.link_count)]
        self.center, self.shape, self.psd = center, physics.carriers.of_mode[mode], psd
        self._before: list[Array] = []

    def _effects(self, route: int, mode: int, first: Array, psd: float) -> list[tuple[Array, Array, Array]]:
        """For each direction: its own headroom at each first slot, whom it reaches, and their NSR's rise at each."""
        case, medium, (ase, received_gain, emitted_gain) = self.case, self.case.physics.medium, self.tilts
        carrier = case.modes.carrier[mode]
        shape, center, effects = case.carriers.shape[carrier], 2 * first + case.modes.slots[mode], []
        for way in case.segments.directions:
            links = way.take(np.array([route]))
            reached = np.unique(np.array([m for link in links.values for m in self.members[link]], dtype=np.int64))
            nsr, harm = np.full(len(first), case.reach.add_drop[route, carrier]), np.zeros((len(first), len(reached)))
            shortfall = case.physics.shortfall(links, case.modes.listed[mode], psd)[0]
            for link, weakest in zip(links.values.tolist(), shortfall, strict=True):
                others, table = np.array(self.members[link], dtype=np.int64), medium.xci[medium.profile[link]]
                there, power = self.center[others], psd**2 * emitted_gain[link, center]
                distance = np.abs(center[:, None] - there)
                xci = table[shape, self.shape[others], distance] @ (self.psd[others] ** 2 * emitted_gain[link, there])
                nsr += medium.ase[link] * ase[link, center] / (psd * weakest)
                nsr += received_gain[link, center] * (medium.strength[link] * xci + medium.sci[link, shape] * power)
                caused = table[self.shape[others], shape, distance] * power[:, None] * received_gain[link, there]
                harm[:, np.searchsorted(reached, others)] += medium.strength[link] * caused
            effects.append((case.reach.tolerated_nsr[route, mode] - nsr * self.safety, reached, harm * self.safety))
        return effects

    def _powers(self, route: int, mode: int) -> list[float]:
        case = self.case
        if case.settings.power == "uniform":
            return [case.psd]
        (least,), (most,) = case.reach.psd_range(np.array([route]), np.array([mode]))
        best = max(case.psd, case.reach.lone_psd[route, case.modes.carrier[mode]])
        tried = np.append(case.psd * _LOWER_POWERS, np.geomspace(case.psd, best, 1 + _HIGHER_POWERS)[1:])
        return list(dict.fromkeys(np.clip(tried, least, min(most, case.settings.psd_max_uw_per_ghz)).tolist()))

    def choose(self, route: int, mode: int, runs: Array) -> tuple[int, float] | None:
        if self.case.settings.spacing == "none":
            runs = self.runs(self.packed, route, mode)
        for psd in self._powers(route, mode):
            first = np.flatnonzero(runs)
            first = first[self.powered(route, mode, first, psd)]
            taken, kept = np.zeros(len(first)), np.full(len(first), np.inf)
            for own, reached, harm in self._effects(route, mode, first, psd):
                taken = np.maximum(taken, (harm / np.maximum(self.headroom[reached], 1e-300)).max(axis=1, initial=0))
                kept = np.minimum(kept, own)
            if (safe := (taken <= 1) & (kept >= 0)).any():
                return int(first[safe][self.best_place(route, mode, taken[safe], kept[safe])]), psd
        return None

    def best_place(self, route: int, mode: int, taken: Array, kept: Array) -> int:
        """Of the safe places, in order of frequency: the one that takes the least part of anyone's headroom.

        `taken` is that part, and `kept` the lightpath's own headroom.
        """
        return int(taken.argmin())

    def occupy(self, route: int, mode: int, part: tuple[int, int, float], taken: bool) -> None:
        super().occupy(route, mode, part, taken)
        case, (_, first, psd) = self.case, part
        if not taken:
            self.headroom = self._before.pop()
            self.center, self.shape, self.psd = (a[: len(self.headroom)] for a in (self.center, self.shape, self.psd))
            for link in case.segments.one_way(np.array([route])).values.tolist():
                self.members[link].pop()
            return
        self._before.append(self.headroom.copy())
        effects = self._effects(route, mode, np.array([first]), psd)
        for way, (own, reached, harm) in zip(case.segments.directions, effects, strict=True):
            self.headroom[reached] -= harm[0]
            for link in way.row(route).tolist():
                self.members[link].append(len(self.headroom))
            self.headroom, self.psd = np.append(self.headroom, own), np.append(self.psd, psd)
            self.center = np.append(self.center, 2 * first + case.modes.slots[mode])
            self.shape = np.append(self.shape, case.carriers.shape[case.modes.carrier[mode]])

    def add(self, row: int) -> bool:
        self._before.clear()
        return super().add(row)


def without_failures(case: Case, lightpaths: Lightpaths, own_too: bool) -> Lightpaths:
    """Take out the connections that harm failing lit channels most, and with `own_too` those that fail themselves."""
    while len(lightpaths.route):
        q_db, lit_q_db = measures.q_db(case, lightpaths)
        if (lit_q_db < -MARGIN_TOLERANCE_DB).any():
            spectrum = Spectrum(case, lightpaths, np.random.default_rng(0))
            spectrum.update(np.append(np.zeros(len(q_db)), lit_q_db[spectrum.lit_rows] < -MARGIN_TOLERANCE_DB))
            blame = (spectrum.harm * spectrum.psd**2)[: len(q_db)]
        elif own_too and (q_db < -MARGIN_TOLERANCE_DB).any():
            blame = np.where(q_db < -MARGIN_TOLERANCE_DB, np.minimum(-q_db, 100.0), 0.0)
        else:
            break
        blame = lightpaths.parts.total(blame) / measures.rate_gbps(case, lightpaths)
        going = 1 + np.count_nonzero(blame) // _BATCH
        lightpaths = lightpaths.keep(np.sort(np.argsort(-blame, kind="stable")[going:]))
    return lightpaths


def topped_up(
    case: Case, lightpaths: Lightpaths, candidates: Candidates, need_gbps: Array, kind: type[SafePlacer] = SafePlacer
) -> Lightpaths:
    """With connections added toward each pair's need, the least served first. If the plan was valid it stays so.

    The need may be by [year, pair], and then the earlier years come first.
    """
    capacity, need_gbps = measures.capacity_gbps(case, lightpaths), np.atleast_2d(need_gbps)

    def urgency(pair: int) -> tuple[int, float, int]:
        year = int(np.argmax(capacity[pair] < need_gbps[:, pair]))
        return year, capacity[pair] / need_gbps[year, pair], pair

    queue = [urgency(pair) for pair in np.flatnonzero(capacity < need_gbps[-1]).tolist()]
    if not queue or not case.settings.may_move_lightpaths:
        return lightpaths
    placer = kind(case, lightpaths, candidates)
    heapq.heapify(queue)
    while queue:
        *_, pair = heapq.heappop(queue)
        rows = islice(
            placer.ranked(pair, need_gbps[-1, pair] - capacity[pair]), int(_TRIED_CANDIDATES * case.settings.effort) + 1
        )
        if (row := next(filter(placer.add, rows), None)) is not None:
            capacity[pair] += candidates.rate_gbps[row]
            if capacity[pair] < need_gbps[-1, pair]:
                heapq.heappush(queue, urgency(pair))
    more = placer.result()
    if case.physics.line.follows_load and measures.judged(case, lightpaths).outcome.passed:
        more = max(
            lightpaths,
            without_failures(case, more, own_too=True),
            key=lambda plan: measures.throughput_gbps(case, plan),
        )
    return more


def _no_more_than(case: Case, lightpaths: Lightpaths, need_gbps: Array) -> Lightpaths:
    return lightpaths.keep(needed(lightpaths.connection_pair, measures.rate_gbps(case, lightpaths), need_gbps))


def admitted(case: Case, lightpaths: Lightpaths, candidates: Candidates, own_too: bool) -> Lightpaths:
    """A plan in which every guarded lit channel passes, and with `own_too` every lightpath."""
    demand = case.pairs.demand
    if case.settings.objective == "cost":
        safe = without_failures(case, lightpaths, own_too)
        return trimmed(case, topped_up(case, safe, candidates, measures.asked_in_turn(case)))
    aim_gbps, best = measures.throughput_gbps(case, lightpaths), lightpaths.keep(np.zeros(0, dtype=np.int64))
    for level in _FALLBACK_LEVELS:
        need_gbps = demand.need_gbps(level * aim_gbps) * (1 - 1e-9)
        fewer = _no_more_than(case, lightpaths, need_gbps)
        safe = topped_up(case, without_failures(case, fewer, own_too), candidates, need_gbps)
        best = max(best, safe, key=lambda plan: measures.throughput_gbps(case, plan))
        if measures.throughput_gbps(case, best) >= level * aim_gbps * (1 - 1e-6):
            break
    return trimmed(case, best)


def trimmed(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Without the connections that the throughput can spare, unless that unsettles a line that follows its load."""
    fewer = _no_more_than(case, lightpaths, measures.need_gbps(case, lightpaths))
    if case.physics.line.follows_load and not measures.judged(case, fewer).outcome.passed:
        return lightpaths
    return fewer
