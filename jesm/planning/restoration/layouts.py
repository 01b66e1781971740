"""Which other layouts of a plan are worth restoring, by what the failures of the earlier ones lacked.

After a plain one, each of three remedies is tried where it could help, and is kept if it does. The rest differ by
chance. All stay away from the links that were full.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, fingerprints
from jesm.optimise.case import measures
from jesm.optimise.records import Candidates, Lightpaths
from jesm.planning.restoration.outcome import Outcome
from jesm.planning.restoration.room import repacked
from jesm.planning.starts import Start
from jesm.planning.years.schedule import Schedule
from jesm.planning.years.stage import Builder, in_order

# Keep the worst-case margin; light the transceivers that the restorations need; light early what would be a spare.
SAFE, MATCHED, EARLY = _REMEDIES = "safe", "matched", "early"
# A round restores each lightpath once for each of its links. Layouts by chance are tried up to so many of those in all.
_WORK, _MOST_BY_CHANCE = 5000, 6
_FEW = 0.1  # twice as many are, if no more than this part of the failures lack room
_DRAWS = 5  # for each of those, since a draw may find no room, or repeat a layout
_WILD_HOPS = (
    20  # up to so many, chance may change a link's price severalfold. Larger plans have less to gain by detours.
)
_DEARER = 1.4  # the factor on the price of a link that was full in some failure of a layout


class Layout(NamedTuple):
    attempt: int
    remedies: list[str]
    plan: Lightpaths


def fingerprint(plan: Lightpaths) -> int:
    each = fingerprints(plan.route)
    for column in (plan.mode, plan.first_slot, plan.year, plan.pair):
        each = fingerprints(each + column.astype(np.uint64))
    return int(each.sum())


class Layouts:
    def __init__(self, start: Start, outcomes: list[Outcome]) -> None:
        """`outcomes` has the best first, which was made from `start`."""
        self.start, self.outcomes, self.best = start, outcomes, outcomes[0]
        self.case = case = start.run.case
        self.builder, self.schedule = Builder(case, start.run.loops_best), Schedule(case)
        if start.has_flows:  # they may fill every connection
            by_year = [measures.capacity_gbps(case, start.plan.lit_by(year)) for year in range(len(case.inputs.years))]
            self.schedule.need_gbps = np.array(by_year) * (1 - 1e-12)
        self.hops = max(1, len(case.segments.one_way(start.plan.route).values) + len(case.lit.routes.values))

    def __iter__(self) -> Iterator[Layout]:
        """The attempts that are left, but for those that find no room or repeat a layout."""
        if not (self.builder.may_move and len(self.start.plan.route)):
            return
        tasks, run = [each.task for each in self.outcomes], self.start.run
        for attempt, remedies in self._attempts():
            if attempt > max(task.attempt for task in tasks) and (plan := self._laid_out(attempt, remedies)):
                plan = in_order(self.case, plan, run.steps[0], run.loops_best)
                if all(task.fingerprint != fingerprint(plan) for task in tasks):
                    yield Layout(attempt, remedies, plan)

    def _attempts(self) -> Iterator[tuple[int, list[str]]]:
        best, kept = self.best, self.best.task.remedies
        is_crowded = any(found.is_crowded or found.weakens for found in best.findings)
        if is_crowded or best.could_restore_more:
            yield 0, kept
        could_help = {SAFE: is_crowded, MATCHED: bool(self._wanted_grades()), EARLY: self._fading().any()}
        for attempt, remedy in enumerate(_REMEDIES, 1):
            if could_help[remedy] and remedy not in kept:
                yield attempt, [*kept, remedy]
        first, most = 1 + len(_REMEDIES), round(self.case.settings.effort * min(_WORK / self.hops, _MOST_BY_CHANCE))
        if 0 < sum(found.is_crowded and bool(found.unrestored) for found in best.findings) <= _FEW * len(best.findings):
            most *= 2
        left = most - sum(each.task.attempt >= first for each in self.outcomes)
        in_vain = sum(each.task.attempt > max(best.task.attempt, first - 1) for each in self.outcomes)
        # Where only spares are at stake, patience runs out sooner.
        if left > 0 and (best.could_restore_more or (is_crowded and in_vain < most // 3)):
            yield from ((attempt, kept) for attempt in range(first, first + _DRAWS * most))

    def _laid_out(self, attempt: int, remedies: list[str]) -> Lightpaths | None:
        case, (candidates, level) = self.case, self.builder.offered
        random, price = np.random.default_rng([case.settings.seed, attempt]), np.ones(case.link_count)
        for outcome in self.outcomes:
            price[np.unique(case.grid.cable[[link for own in outcome.findings for link in own.full_links]])] *= _DEARER
        if attempt > len(_REMEDIES):
            price *= random.lognormal(0, min(1.0, _WILD_HOPS / self.hops) ** 0.5, len(price))
        fault = np.zeros(len(level))
        if SAFE in remedies:
            fault += level
        if MATCHED in remedies:
            fault += (1 + fault.max(initial=0)) * ~self._is_matched(candidates)
        least = np.full(case.pairs.count, np.inf)
        np.minimum.at(least, candidates.pair, fault)
        rows = np.flatnonzero(fault == least[candidates.pair])
        plan = repacked(self.schedule, self.start.plan, (candidates.take(rows), level[rows]), price, random)
        return self._earlier(plan) if plan and EARLY in remedies else plan

    def _wanted_grades(self) -> dict[frozenset[str], int]:
        """By a connection's ends: the grade that its restorations most often need spares of, and its own lack."""
        grades, wanted = self.best.shelf.grades, defaultdict[frozenset[str], Counter[int]](Counter)
        counts_of = cache(grades.counts_of)
        columns = ["demand_source", "demand_target", "source", "target", "mode", "band"]
        for outcome in self.outcomes:
            has = defaultdict[frozenset[str], Array](lambda: np.zeros(len(grades.cost), dtype=np.int64))
            for *ends, _, _, mode, band in outcome.plan.lightpaths[columns].to_numpy().tolist():
                has[frozenset(ends)] += counts_of(mode, band)
            bought = {(spare["node"], counts_of(spare["mode"], spare["band"]).argmax()) for spare in outcome.spares}
            for *ends, source, _, mode, band in outcome.restorations[columns].to_numpy().tolist():
                grade = int(counts_of(mode, band).argmax())
                if source in ends and (source, grade) in bought and not has[frozenset(ends)][grade]:
                    wanted[frozenset(ends)][grade] += 1
        return {ends: own.most_common(1)[0][0] for ends, own in wanted.items()}

    def _is_matched(self, candidates: Candidates) -> Array:
        """[candidate]: whether its transceivers can be tuned to the grade that its pair wants, if it wants one."""
        case, wanted, names = self.case, self._wanted_grades(), self.case.inputs.network.nodes.name
        ends = zip(names[case.pairs.source], names[case.pairs.target], strict=True)
        grade = np.array([wanted.get(frozenset(own), -1) for own in ends])[candidates.pair]
        counts = self.best.shelf.grades.of_mode[case.modes.band, case.modes.listed]
        modes = candidates.mode
        return (grade < 0) | (counts[modes.firsts, grade] & counts[modes.lasts, grade]).astype(bool)

    def _fading(self) -> Array:
        """[year, node]: whether it needs spares then that it no longer does in the last year, in any layout."""
        lacking = (each.lacking for each in self.outcomes)
        return np.any([(own > own[-1]).any(axis=2) for own in lacking], axis=0)

    def _earlier(self, plan: Lightpaths) -> Lightpaths | None:
        """Two nodes that both need such spares light their next connection in that year."""
        case, fading, year = self.case, self._fading(), plan.year[plan.parts.firsts]
        for connection in np.argsort(year, kind="stable").tolist():
            ends = [own[plan.connection_pair[connection]] for own in (case.pairs.source, case.pairs.target)]
            if len(sooner := np.flatnonzero(fading[: year[connection], ends].all(axis=1))):
                year[connection], fading[:, ends] = sooner[0], False
        plan = replace(plan, year=year[plan.connection])
        by_year = (measures.judged(case, plan.lit_by(turn)) for turn in range(len(fading)))
        return plan if all(own.outcome.passed for own in by_year) else None
