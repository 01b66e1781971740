"""The stage that restores some failures of a proposed plan. Each stands by itself, so they may run side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.findings import FailureFigures
from jesm.model.risks import Failure
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.tabulate import lightpath_table
from jesm.physics.snr import Physics
from jesm.planning.restoration import offers
from jesm.planning.restoration.causes import unrestored
from jesm.planning.restoration.needs import Need, needs_of
from jesm.planning.restoration.records import Findings, Proposal, Restored
from jesm.planning.restoration.search import Pass, Search
from jesm.planning.restoration.shelf import Shelf
from jesm.results.plan import inputs_of
from jesm.results.table import with_circuits_named_back
from jesm.settings import stored_settings
from jesm.verify.failure_states import FailureStates, distinct
from jesm.verify.restored import rows_are_sound
from jesm.verify.service import orders
from jesm.verify.service.connections import Pair
from jesm.verify.service.groomed import service_for
from jesm.verify.stock import Grades
from jesm.verify.table_check import TableCheck
from jesm.verify.verdict import Verdict

_FULL = 0.15  # a link with less than this part of its slots left counts as full


@dataclass
class _Found:
    table: pd.DataFrame | None
    causes: dict[tuple[Pair, int], str]  # by hop and rider
    is_crowded: bool = False
    full_links: Sequence[int] = ()


def restore(proposal: Proposal, numbers: Sequence[int]) -> Restored:
    """`numbers` are places among `failures_of` the network."""
    restorer = _Restorer(proposal)
    found = {number: restorer.searched(number) for number in numbers}
    states = restorer.states.restored_by(table := restorer.joined(found))
    while states.check.physics.line.follows_load and restorer.with_lighter_load(states, found):
        states = restorer.states.restored_by(table := restorer.joined(found))
    used = restorer.grades.used(states.check.table)
    return Restored(table, [restorer.findings(states, used, number, own) for number, own in found.items()])


def assessed(proposal: Proposal, restorations: pd.DataFrame) -> Restored | None:
    """Find what given restorations do in every failure. Give None if they do not fit the plan."""
    restorer = _Restorer(proposal)
    if not rows_are_sound(states := restorer.states.restored_by(restorations)):
        return None
    used, numbers = restorer.grades.used(states.check.table), range(len(states.failures))
    return Restored(restorations, [restorer.findings(states, used, number, _Found(None, {})) for number in numbers])


class _Restorer:
    def __init__(self, proposal: Proposal) -> None:
        self.task, self.plan, summary = proposal.task, proposal.plan, proposal.plan.summary
        self.inputs, self.settings = inputs, settings = inputs_of(self.plan), stored_settings(summary["settings"])
        # In a failure the whole band may be used, and one path is enough.
        relaxed = {"load": 1.0, "spacing": "none", "protection": "none", "gbps_per_unit": 1.0}
        self.line_system = LineSystem(inputs, settings.model_copy(update=relaxed), summary["uniform_psd_uw_per_ghz"])
        check = TableCheck(self.plan.lightpaths, summary, Physics(inputs, settings), Verdict())
        check.places_are_sound()
        service = service_for(check.table, summary, inputs, settings, self.plan.flows)
        self.states, self.grades = FailureStates(check, service, self.plan.flows), Grades(inputs, check.physics.band)
        self.shelf = Shelf(self.grades, inputs.discounts(settings.discount_rate))
        self.owned = self.grades.owned(orders.transceivers(check.table, service, inputs))
        self.used = self.grades.used(check.table)
        self.held_db = np.full(len(check.table), -np.inf)
        self.held_db[list(check.standing)] = [standing.kept_db for standing in check.standing.values()]

    def searched(self, number: int) -> _Found:
        failure = self.states.failures[number]
        states = list(self.states.of(failure))
        if not (needs := needs_of(self.states, states)):
            return _Found(None, {})
        rows = np.flatnonzero(states[-1].surviving)
        inputs = replace(self.inputs, traffic=offers.traffic_of(needs), lit=self.states.as_lit(rows), forecast=None)
        line_system = self.line_system.after_failure(inputs, failure.links, self.held_db[rows])
        others = [self.shelf.unpacked(own) for other, own in enumerate(self.task.lacking) if other != number and own]
        lacking = self.used(rows) - self.owned - (self.shelf.enough_for(np.max(others, axis=0)) if others else 0)
        held = [self.used(np.array(need.dark, dtype=np.int64)) for need in needs]
        is_free = (lacking + sum(held)).max(axis=0)[-1] < 0  # [node, grade]
        for need in needs:
            is_free[[need.source, need.target]] = True
        modes = line_system.modes
        grade = self.grades.of_mode[modes.band, modes.listed].argmax(axis=1)
        node_price = ~is_free[:, grade] * self.inputs.modes.cost[modes.listed]

        def search(widely: bool) -> Search:
            case = offers.case_of(line_system, needs, widely)
            offer = offers.offered(case, self.task.step, node_price)
            return Search(case, needs, offer, self.shelf, lacking, held)

        if not (best := search(widely=False).plain()).is_settled:
            random = np.random.default_rng([self.settings.seed, number, self.task.round])
            best = max(best, search(widely=True).thorough(random), key=lambda each: each.merit)
        causes = {
            (needs[pair].clients[client].hop, needs[pair].clients[client].number): cause
            for (pair, client), cause in best.causes.items()
        }
        table = self._table(failure, needs, best) if best.placed else None
        return _Found(table, causes) if best.is_settled else _Found(table, causes, True, _full_links(line_system, best))

    def _table(self, failure: Failure, needs: list[Need], best: Pass) -> pd.DataFrame:
        """A restoration costs nothing by itself: its transceivers are the plan's or the spares."""
        case, plan = best.placer.case, best.lightpaths
        directions = range(len(case.segments.directions))
        table = lightpath_table(case, replace(plan, year=0 * plan.year)).iloc[: len(plan.route) * len(directions)]
        clients = [
            [needs[pair].clients[each] for each in best.placed[own][1]]
            for pair, own in zip(plan.pair, plan.connection, strict=True)
        ]
        names = [
            [name for each in own if each.is_back == way for name in each.names]
            for way in directions
            for own in clients
        ]
        year = np.array(self.inputs.years)[np.tile(plan.year, len(directions))]
        table = table.assign(cost=0.0, year=year, demands=pd.Series(names, dtype=object))
        table.insert(0, "failure", pd.Series(failure.name, table.index, str))
        return with_circuits_named_back(table, self.inputs)

    def joined(self, found: dict[int, _Found]) -> pd.DataFrame:
        nothing = self.plan.lightpaths.iloc[:0].copy()
        nothing.insert(0, "failure", pd.Series(dtype=str))
        tables = [own.table for own in found.values() if own.table is not None]
        return pd.concat(tables, ignore_index=True) if tables else nothing

    def with_lighter_load(self, states: FailureStates, found: dict[int, _Found]) -> bool:
        """Where the line follows its load, the search's sums are not exact. A state that fails loses a connection."""
        check, is_changed = states.check, False
        for number, own in found.items():
            failure = states.failures[number]
            qualities = (check.measured(state.lit_now, state.weakened) for state in distinct(states.of(failure)))
            failing = np.any([quality.failing | quality.is_power_out_of_range for quality in qualities], axis=0)
            if own.table is None or not failing.any():
                continue
            is_near = np.isin(check.routes.values, check.routes.take(np.flatnonzero(failing)).values)
            blame = (np.bincount(check.routes.owners, is_near) > 0) + 2 * failing
            row = len(own.table) - 1 - blame[check.failure == failure.name][::-1].argmax()
            count = own.table["connection"].nunique() // (1 + self.settings.bidirectional)
            both_ways = pd.factorize(own.table["connection"])[0] % count
            kept = own.table[both_ways != both_ways[row]]
            own.table, is_changed = None if kept.empty else kept, True
        return is_changed

    def findings(self, states: FailureStates, used: Callable[[Array], Array], number: int, found: _Found) -> Findings:
        failure, check, network = states.failures[number], states.check, self.inputs.network
        own = list(states.of(failure))
        min_q_db = min(check.measured(state.lit_now, state.weakened).least_margin_db for state in distinct(own))
        lost_gbps = [sum(each.losses.lost_gbps(each.losses.short_gbps(each.lost)).values()) for each in own]
        unserved_gbps = [sum(each.losses.lost_gbps(each.short_gbps).values()) for each in own]
        ends = network.nodes.name[[network.links.source[failure.links], network.links.target[failure.links]]]
        figures = FailureFigures(
            failure=failure.name,
            links=ends.T.tolist(),
            lost_gbps=round(float(max(lost_gbps)), 6),
            unserved_gbps=round(float(max(unserved_gbps)), 6),
            min_q_db=None if min_q_db == np.inf else min_q_db,
        )
        lacking = used(np.flatnonzero(own[-1].lit_now)).max(axis=0) - self.owned
        return Findings(
            number=number,
            figures=figures,
            unrestored=unrestored(failure, own, found.causes),
            unserved_gbps=float(sum(unserved_gbps)),
            weakens=any(state.weakened for state in own),
            lacking=[[*place, int(lacking[tuple(place)])] for place in np.argwhere(lacking > 0).tolist()],
            is_crowded=found.is_crowded,
            full_links=list(found.full_links),
        )


def _full_links(line_system: LineSystem, best: Pass) -> list[int]:
    """Of those that the restorations took, or wanted."""
    is_wanted = np.count_nonzero(line_system.grid.free & ~best.placer.final, axis=1) > 0
    for links in best.blocked_links.values():
        is_wanted[links] = True
    is_full = best.placer.final.sum(axis=1) < _FULL * line_system.grid.passband.sum(axis=1)
    return [int(link) for link in np.flatnonzero(is_wanted & is_full)]
