"""Restores the failures of a design by dynamic rerouting, one failure at a time.

Each failure is an ordinary planning problem: the network lacks the failed links, the survivors are lit, and the traffic
is the needs, which are the Gb/s that pairs of nodes have lost. One greedy pass of `search.py` places connections for
them. If the needs block each other, further passes try more routes and other orders. The design comes back with each
failure's restoration lightpaths, the traffic that stays lost, and the transceivers that it lacks.

Failures depend on each other only through the spares pool, so they may run side by side.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import attrgetter
from typing import Any

import numpy as np

from jesm.base.arrays import Array
from jesm.model.design import Channels, Design
from jesm.model.findings import FailureFigures, FailureResult, Unrestored
from jesm.model.inputs import Inputs
from jesm.model.risks import failures_of
from jesm.optimise.case import Case
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.designs import channels_of
from jesm.physics.channels import Quality, quality_of
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics
from jesm.planning.restoration import offers
from jesm.planning.restoration.causes import Causes, unrestored
from jesm.planning.restoration.failures import FailureAnalysis, FailureState, Loads
from jesm.planning.restoration.needs import Need, needs_of
from jesm.planning.restoration.records import Proposal
from jesm.planning.restoration.search import Pass, Search
from jesm.planning.restoration.spares import Shortages, SparesPool
from jesm.settings import Settings

_key = attrgetter("failure", "source", "target", "name")
_FULL = 0.15  # a link with less than this part of its slots left counts as full


def restore_failures(
    inputs: Inputs, settings: Settings, proposal: Proposal, batch: Sequence[int], memo: dict[str, Any]
) -> Design:
    """Give the proposed design with the restorations and the results of this batch of failures.

    `memo` keeps the analysis of the latest layout, which takes longer than most failures do.
    """
    assert proposal.design is not None
    if proposal.is_ungroomed:
        settings = settings.model_copy(update={"grooming": "none"})
    if memo.get("layout") != (layout := (settings.effort, proposal.is_ungroomed, proposal.layout)):
        memo["layout"], memo["restorer"] = layout, Restorer(inputs, settings, proposal.design, memo.get("restorer"))
    restorer: Restorer = memo["restorer"]
    shortages = Shortages(restorer.pool, proposal.design.failures)
    found = (restorer.restore(number, proposal, shortages.of_others(number)) for number in batch)
    restorations, results = zip(*found, strict=True)
    return replace(proposal.design, restorations=reduce(Channels.then, restorations), failures=results)


def with_restorations(
    design: Design, restorations: Channels, inputs: Inputs, settings: Settings, known: Iterable[Unrestored]
) -> Design:
    """Give the design with restorations that were found elsewhere, their results, and the spares that they take.

    `known` has the causes that the search which found them gave for what it left unrestored.
    """
    restorer, results = Restorer(inputs, settings, design), []
    causes: dict[Any, dict[str, Any]] = {_key(each): {"cause": each.cause, "reason": each.reason} for each in known}
    for number, failure in enumerate(restorer.failures):
        own = restorations.where(restorations.failure == number)
        result = restorer.result(number, restorer.analysis.states(failure), own, {})
        explained = tuple(replace(each, **causes.get(_key(each), {})) for each in result.unrestored)
        results.append(replace(result, unrestored=explained))
    lacking = np.max([restorer.pool.unpacked(result.lacking) for result in results], axis=0)
    return replace(design, restorations=restorations, failures=tuple(results), spares=restorer.pool.bought(lacking))


class Restorer:
    """This restores and judges the failures of one design."""

    def __init__(self, inputs: Inputs, settings: Settings, design: Design, earlier: "Restorer | None" = None) -> None:
        """`earlier` is that of another layout of the same run, whose line system may be used again."""
        self.inputs, self.settings, self.design = inputs, settings, design
        self.physics, self.failures = Physics(inputs, settings), failures_of(inputs.network)
        self.analysis, self.pool = FailureAnalysis(self.physics, design), SparesPool(inputs, settings)
        self.installed = self.pool.installed(design.lightpaths)
        if earlier and (vars(earlier.settings), earlier.design.uniform_psd) == (vars(settings), design.uniform_psd):
            self._line_system = earlier._line_system

    @cached_property
    def _line_system(self) -> LineSystem:
        """In a failure the whole band may be used, and one path is enough. Freed transceivers need not be for sale."""
        relaxed = {"load": 1.0, "spacing": "none", "protection": "none", "gbps_per_unit": 1.0}
        modes = self.inputs.modes
        offered = modes.offered | (~modes.orderable & np.isin(modes.device, modes.device[self.inputs.lit.mode]))
        return LineSystem(self.inputs, self.settings.model_copy(update=relaxed), self.design.uniform_psd, offered)

    def restore(self, number: int, proposal: Proposal, free_spares: Array) -> tuple[Channels, FailureResult]:
        """Return one failure's restoration lightpaths and its result. `free_spares` are bought for others anyway."""
        states = self.analysis.states(self.failures[number])
        if not (needs := needs_of(self.analysis, states, list(map(self.analysis.short_gbps, states)))):
            nothing = self.design.lightpaths.take(np.zeros(0, dtype=np.int64))
            return nothing, self.result(number, states, nothing, {})
        survivors = self.design.lightpaths.where(states[-1].is_surviving)
        lacking = self.pool.used(survivors) - self.installed - free_spares
        best = self._best_pass(
            self._after(number, needs, survivors), needs, lacking, proposal.step, [number, proposal.round]
        )
        restorations = self._channels(number, needs, best)
        if self.physics.line.follows_load:
            restorations = self._without_failing(states, restorations)
        result = self.result(number, states, restorations, _causes(needs, best))
        if not best.is_settled:
            result = replace(result, is_crowded=True, full_links=_full_links(best))
        return restorations, result

    def restore_more(
        self, number: int, kept: Channels, short_gbps: list[Loads], free_spares: Array, barred: Array
    ) -> tuple[Channels, FailureResult]:
        """Restore these Gb/s of each year beside the restorations that are `kept`, and outside the `barred` slots."""
        states = self.analysis.states(self.failures[number])
        causes: Causes = {}
        offset = self.design.lightpaths.connection.max(initial=-1) + 1
        beside = replace(kept, connection=kept.connection + offset, failure=np.full(len(kept.mode), -1))
        later = [replace(own, survivors=own.survivors.then(beside.where(beside.year <= own.year))) for own in states]
        if needs := needs_of(self.analysis, later, short_gbps):
            in_use = self.design.lightpaths.where(states[-1].is_surviving).then(beside)
            line_system = self._after(number, needs, later[-1].survivors)
            line_system.grid.close(barred)
            lacking = self.pool.used(in_use) - self.installed - free_spares
            best = self._best_pass(line_system, needs, lacking, self.design.outcome.step, [number, 0])
            more, causes = self._channels(number, needs, best), _causes(needs, best)
            if self.physics.line.follows_load or len(self.design.retunes.year):
                more = self._without_failing(later, more)
            kept = kept.then(replace(more, connection=more.connection + kept.connection.max(initial=-1) + 1))
        return kept, self.result(number, states, kept, causes)

    def _after(self, number: int, needs: list[Need], lit: Channels) -> LineSystem:
        """Give the line system after a failure, with these channels lit and the needs as its traffic."""
        inputs = replace(self.inputs, traffic=offers.traffic_of(needs), lit=lit, forecast=None)
        return self._line_system.after_failure(inputs, self.failures[number].links, lit.kept_snr_db)

    def _best_pass(
        self, line_system: LineSystem, needs: list[Need], lacking: Array, step: int, seed: list[int]
    ) -> Pass:
        """Search for one failure's restorations. `lacking` is as in `Search`."""
        pool = self.pool
        held = [pool.used(self.design.lightpaths.take(np.array(need.dark, dtype=np.int64))) for need in needs]
        # Regenerators are steered to the nodes that have a transceiver to spare.
        is_free = (lacking + sum(held)).max(axis=0)[-1] < 0
        is_free[[node for need in needs for node in (need.source, need.target)]] = True
        own_class = pool.class_of[line_system.modes.band, line_system.modes.listed]
        node_price = ~is_free[:, own_class] * pool.class_price[own_class]

        def search(case: Case) -> Search:
            return Search(case, needs, offers.offered(case, step, node_price, own_class), pool, lacking, held)

        if (best := search(case := offers.case_of(line_system, needs)).plain()).is_settled:
            return best
        random = np.random.default_rng([self.settings.seed, *seed])
        wider = search(offers.widened(case, sorted(best.blocked_links)))
        return max(best, wider.thorough(random), key=lambda each: each.rank)

    def _channels(self, number: int, needs: list[Need], best: Pass) -> Channels:
        """Turn the connections of a pass into channels, each with the names of the demands that it may carry."""
        case, plan = best.placer.case, best.lightpaths
        names = [
            json.dumps([name for each in clients if each.is_back == is_back for name in each.names])
            for is_back in range(len(case.segments.directions))
            for pair, connection in zip(plan.pair, plan.connection, strict=True)
            for clients in [[needs[pair].clients[client] for client in best.placed[connection][1]]]
        ]
        channels = channels_of(case, plan).take(np.arange(len(names)))
        return replace(channels, demands=np.array(names, dtype=object), failure=np.full(len(names), number))

    def _qualities(self, states: list[FailureState], restorations: Channels) -> list[tuple[Channels, Quality]]:
        """Judge the restorations and then the survivors, in the first year and in each that lights something more.

        Unless the line's response follows its load, or channels are retuned, the last of those years is the worst, and
        is judged alone.
        """
        retune_years = self.design.retunes.year.tolist()
        years = {0, *restorations.year.tolist(), *states[-1].survivors.year.tolist(), *retune_years}
        if not (self.physics.line.follows_load or retune_years):
            years = {max(years)}
        lit = [restorations.where(restorations.year <= year).then(states[year].survivors) for year in sorted(years)]
        return [(channels, quality_of(self.physics, channels)) for channels in lit]

    def _without_failing(self, states: list[FailureState], restorations: Channels) -> Channels:
        """Drop restored connections, one at a time, until every channel passes the exact SNR check.

        The search's noise sums are not exact where the line's gain and power depend on its load. A connection that
        fails itself goes first, then one that shares a link with a failing channel. Of equals, the last goes.
        """
        while len(restorations.mode):
            blame = np.zeros(len(restorations.mode), dtype=np.int64)
            for channels, quality in self._qualities(states, restorations):
                is_failing = quality.margin_db < -MARGIN_TOLERANCE_DB
                is_near = np.isin(restorations.links.values, channels.where(is_failing).links.values)
                blame[restorations.links.owners[is_near]] |= 1
                blame[restorations.year <= channels.year.max(initial=0)] |= 2 * is_failing[channels.failure >= 0]
                blame |= 4 * is_failing.any()
            if not blame.any():
                break
            numbers, connection = np.unique(restorations.connection, return_inverse=True)
            both_directions = connection % (len(numbers) // (1 + self.settings.bidirectional))
            restorations = restorations.where(both_directions != both_directions[::-1][blame[::-1].argmax()])
        return restorations

    def lacking(self, number: int, restorations: Channels) -> Array:
        """Count the transceivers that a failure uses beyond those of the lightpaths. A retuned one keeps its own."""
        survivors = self.design.lightpaths.where(self.design.lightpaths.survive(self.failures[number].links))
        return self.pool.used(restorations.then(survivors)).max(axis=0) - self.installed

    def result(self, number: int, states: list[FailureState], restorations: Channels, causes: Causes) -> FailureResult:
        """Work out a failure's lost and unrestored traffic, least residual margin and shortage of transceivers."""
        analysis, failure, network = self.analysis, self.failures[number], self.inputs.network
        restored = analysis.layer.connections(restorations)
        lost_gbps = [sum(analysis.lost_gbps(each.year, analysis.short_gbps(each)).values()) for each in states]
        short_gbps = [analysis.short_gbps(state, restored) for state in states]
        unserved_gbps = [sum(analysis.lost_gbps(year, own).values()) for year, own in enumerate(short_gbps)]
        margins_db = (quality.least_margin_db for _, quality in self._qualities(states, restorations))
        ends = network.nodes.name[[network.links.source[failure.links], network.links.target[failure.links]]]
        lacking = self.lacking(number, restorations)
        return FailureResult(
            number=number,
            figures=FailureFigures(
                failure=failure.name,
                links=ends.T.tolist(),
                lost_gbps=round(float(max(lost_gbps)), 6),
                unserved_gbps=round(float(max(unserved_gbps)), 6),
                min_q_db=min((margin_db for margin_db in margins_db if margin_db is not None), default=None),
            ),
            unrestored=unrestored(analysis, failure, short_gbps, causes),
            unserved_gbps=float(sum(unserved_gbps)),
            weakens=any(state.is_weakened for state in states),
            lacking=tuple((*place, int(lacking[tuple(place)])) for place in np.argwhere(lacking > 0).tolist()),
        )


def _causes(needs: list[Need], best: Pass) -> Causes:
    return {
        (needs[pair].clients[client].hop, needs[pair].clients[client].number): cause
        for (pair, client), cause in best.causes.items()
    }


def _full_links(best: Pass) -> tuple[int, ...]:
    """List the nearly full links among those that the restorations took or wanted."""
    grid, free = best.placer.case.grid, best.placer.final
    is_wanted = np.count_nonzero(grid.free & ~free, axis=1) > 0
    for links in best.blocked_links.values():
        is_wanted[links] = True
    return tuple(np.flatnonzero(is_wanted & (free.sum(axis=1) < _FULL * grid.passband.sum(axis=1))).tolist())
