"""Proposes new routes, modes and slots for a design's working lightpaths, so that its failures restore better.

This is an iterated local search. It takes the restoration results of the layouts tried so far, and yields proposals.
The first new layout only avoids the links that were full in some failure. Each of three remedies (keep more margin,
match the transceivers to the restorations, light connections early) is then tried where it could help, and is kept if
it does. The remaining layouts differ by random link prices. Every layout gives each pair of nodes the same service as
the design that it is made from, and draws on the pair's candidates, which are the connections that it could have.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, fingerprints
from jesm.model.design import Channels, Design
from jesm.optimise.case import measures
from jesm.optimise.designs import channels_of, to_design, to_lightpaths
from jesm.optimise.records import Candidates, Lightpaths
from jesm.planning.restoration.records import Proposal
from jesm.planning.restoration.repacking import repacked
from jesm.planning.restoration.selection import Selection
from jesm.planning.runs import Run
from jesm.planning.years.schedule import Schedule
from jesm.planning.years.stage import YearPlanner, in_order

_KEEP_MARGIN = "keep the worst-case margin"
_MATCH_TRANSCEIVERS = "light the transceivers that the restorations need"
_LIGHT_EARLY = "light early what would be a spare"
_REMEDIES = _KEEP_MARGIN, _MATCH_TRANSCEIVERS, _LIGHT_EARLY
# A round restores each lightpath once for each of its links. Random layouts are tried up to so many of those in all.
_WORK, _MOST_RANDOM_LAYOUTS = 5000, 6
_FEW = 0.1  # twice as many are tried if no more than this part of the failures lack room
_DRAWS = 5  # attempts for each random layout, since a draw may find no room, or repeat a layout
# In a plan whose lightpaths cross up to so many links in all, chance may change a link's price severalfold.
# Larger plans have less to gain by detours.
_SMALL_PLAN_HOPS = 20
_PRICE_RISE = 1.4  # the factor on the price of a link that was full in some failure of a layout


def _fingerprint(channels: Channels) -> int:
    """Hash a layout, whatever the order of its channels."""
    each = channels.links.fingerprints()
    for column in (channels.mode, channels.first_slot, channels.year, channels.pair + 1):
        each = fingerprints(each + column.astype(np.uint64))
    return int(each.sum())


class Layouts:
    """This iterates over the new layouts of one design that are still worth a round."""

    def __init__(self, run: Run, start: Design, selections: list[Selection]) -> None:
        """The first of `selections` is the best, and was made from the design `start`."""
        self.run, self.start, self.selections, self.best = run, start, selections, selections[0]
        self.case, self.pool, self.plan = run.case, self.best.pool, to_lightpaths(run.case, start)
        self.planner, self.schedule = YearPlanner(run.case, run.refined.outcome.step), Schedule(run.case)
        if run.case.settings.has_flows:  # flows may fill every connection, so all capacity must stay
            by_year = [measures.capacity_gbps(run.case, self.plan.lit_by(year)) for year in range(len(run.case.years))]
            self.schedule.need_gbps = np.array(by_year) * (1 - 1e-12)
        self.hops = max(1, len(start.lightpaths.links.values))
        self._patience = int(run.case.settings.effort * _WORK / (2 * self.hops))

    def __iter__(self) -> Iterator[Proposal]:
        """Yield the attempts that are left, except those that find no room or repeat a layout."""
        if not (self.case.settings.may_move_lightpaths and len(self.plan.route)):
            return
        last_attempt = max(each.proposal.attempt for each in self.selections)
        known = {_fingerprint(each.design.lightpaths) for each in self.selections}
        for attempt, remedies in self._attempts():
            plan = self._laid_out(attempt, remedies) if attempt > last_attempt else None
            if plan and (design := self._design_with(plan)) and _fingerprint(design.lightpaths) not in known:
                yield Proposal(design, start=self.best.proposal.start, attempt=attempt, remedies=remedies)

    def _design_with(self, plan: Lightpaths) -> Design | None:
        """Turn a new layout into a design. One with flows keeps them, and is None if it fails in some year."""
        plan = in_order(self.case, plan, self.run.steps[0].outcome, self.run.refined.outcome)
        if not self.case.settings.has_flows:
            return to_design(self.case, plan)
        if not measures.passes_every_year(self.case, plan):
            return None
        design = replace(self.start, lightpaths=channels_of(self.case, plan))
        return design.with_outcome(step=plan.outcome.step, margin_db=plan.outcome.margin_db)

    def _attempts(self) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Number the attempts that are worth making, each with its remedies."""
        best, kept = self.best, self.best.proposal.remedies
        most = round(self.case.settings.effort * min(_WORK / self.hops, _MOST_RANDOM_LAYOUTS))
        # If only the cost of spares can improve, a large plan stops once new layouts have stopped gaining.
        since_best = sum(each.proposal.layout > best.proposal.layout for each in self.selections)
        if (
            since_best >= self._patience
            and not best.could_restore_more
            and not any(each.weakens for each in best.results)
        ):
            return
        is_crowded = any(result.is_crowded or result.weakens for result in best.results)
        if is_crowded or best.could_restore_more:
            yield 0, kept
        could_help = is_crowded, bool(self._wanted_classes()), self._has_passing_shortage().any()
        for attempt, remedy in enumerate(_REMEDIES, 1):
            if could_help[attempt - 1] and remedy not in kept:
                yield attempt, (*kept, remedy)
        first = 1 + len(_REMEDIES)
        lacking_room = sum(result.is_crowded and bool(result.unrestored) for result in best.results)
        if 0 < lacking_room <= _FEW * len(best.results):
            most *= 2
        left = most - sum(each.proposal.attempt >= first for each in self.selections)
        in_vain = sum(each.proposal.attempt > max(best.proposal.attempt, first - 1) for each in self.selections)
        # If only the cost of spares can improve, the search gives up after fewer attempts in vain.
        if left > 0 and (best.could_restore_more or (is_crowded and in_vain < most // 3)):
            yield from ((attempt, kept) for attempt in range(first, first + _DRAWS * most))

    def _laid_out(self, attempt: int, remedies: tuple[str, ...]) -> Lightpaths | None:
        """Repack the lightpaths at this attempt's link prices, with these remedies. Return None if that fails."""
        case, (candidates, level) = self.case, self.planner.offered
        random, price = np.random.default_rng([case.settings.seed, attempt]), np.ones(case.link_count)
        for selection in self.selections:
            price[np.unique(case.grid.cable[[link for own in selection.results for link in own.full_links]])] *= (
                _PRICE_RISE
            )
        if attempt > len(_REMEDIES):
            price *= random.lognormal(0, min(1.0, _SMALL_PLAN_HOPS / self.hops) ** 0.5, len(price))
        # Each pair keeps the candidates that go least against the remedies.
        penalty = level * float(_KEEP_MARGIN in remedies)
        if _MATCH_TRANSCEIVERS in remedies:
            penalty += (1 + penalty.max(initial=0)) * ~self._has_wanted_class(candidates)
        least = np.full(case.pairs.count, np.inf)
        np.minimum.at(least, candidates.pair, penalty)
        rows = np.flatnonzero(penalty == least[candidates.pair])
        plan = repacked(self.schedule, self.plan, (candidates.take(rows), level[rows]), price, random)
        return self._lit_earlier(plan) if plan and _LIGHT_EARLY in remedies else plan

    def _wanted_classes(self) -> dict[frozenset[int], int]:
        """Give by a connection's two ends the transceiver class that its restorations most often need as a spare.

        A class that its own lightpaths have is not counted.
        """
        pool, wanted = self.pool, defaultdict[frozenset[int], Counter[int]](Counter)
        for design in (selection.design for selection in self.selections):
            working, restoring, spares = design.lightpaths, design.restorations, design.spares
            assert restoring is not None
            has = defaultdict[frozenset[int], Array](lambda: np.zeros(len(pool.class_price), dtype=np.int64))
            counts = pool.counts_for(pool.bands_of(working), working.mode)
            for source, target, own in zip(working.demand_source, working.demand_target, counts, strict=True):
                has[frozenset((source, target))] += own
            spare_band = [pool.band.names.index(name) for name in spares.band]
            bought = set(zip(spares.node, pool.class_of[spare_band, spares.mode], strict=True))
            sender = self.case.inputs.network.links.source[restoring.links.firsts]
            for row, own_class in enumerate(pool.class_of[pool.bands_of(restoring), restoring.mode].tolist()):
                ends = frozenset((restoring.demand_source[row], restoring.demand_target[row]))
                if sender[row] in ends and (sender[row], own_class) in bought and not has[ends][own_class]:
                    wanted[ends][own_class] += 1
        return {ends: own.most_common(1)[0][0] for ends, own in wanted.items()}

    def _has_wanted_class(self, candidates: Candidates) -> Array:
        """Tell for each candidate whether its transceivers can be tuned to the class that its pair wants, if any."""
        case, wanted, modes = self.case, self._wanted_classes(), candidates.mode
        ends = zip(case.pairs.source, case.pairs.target, strict=True)
        own_class = np.array([wanted.get(frozenset(own), -1) for own in ends])[candidates.pair]
        counts = self.pool.counts_for(case.modes.band, case.modes.listed)
        return (own_class < 0) | (counts[modes.firsts, own_class] & counts[modes.lasts, own_class]).astype(bool)

    def _has_passing_shortage(self) -> Array:
        """Tell by year and node whether some layout needs spares then that it no longer needs in the last year."""
        return np.any([(each.lacking > each.lacking[-1]).any(axis=2) for each in self.selections], axis=0)

    def _lit_earlier(self, plan: Lightpaths) -> Lightpaths | None:
        """Light a connection early if both of its ends have such a passing shortage of transceivers.

        Return None if the plan then fails in some year.
        """
        case, is_short, year = self.case, self._has_passing_shortage(), plan.year[plan.parts.firsts]
        for connection in np.argsort(year, kind="stable").tolist():
            ends = [own[plan.connection_pair[connection]] for own in (case.pairs.source, case.pairs.target)]
            if len(sooner := np.flatnonzero(is_short[: year[connection], ends].all(axis=1))):
                year[connection], is_short[:, ends] = sooner[0], False
        plan = replace(plan, year=year[plan.connection])
        return plan if measures.passes_every_year(case, plan) else None
