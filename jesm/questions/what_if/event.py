"""Applies cuts, node failures and extra losses to a plan, and judges each lightpath before and after."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.errors import InputError, listing, matching, suggestion
from jesm.model.inputs import Inputs
from jesm.model.risks import Failure, failures_of
from jesm.physics.line.spans import with_extra_loss
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics
from jesm.questions.given import node_named
from jesm.results.plan import PlanTables
from jesm.results.table import as_in_year
from jesm.verify.failure_states import FailureStates, State
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer
from jesm.verify.table_check import Quality, TableCheck
from jesm.verify.verdict import Verdict

_MOST_LOSS_DB = 100
_COLUMNS = ["source", "target", "path", "fibres", "name", "demands", "role", "mode", "center_thz", "bitrate_gbps"]


@dataclass(frozen=True)
class Event:
    """An event is all that goes wrong at once."""

    links: Array  # that are down
    nodes: frozenset[str]  # that are down
    loss_db: Array  # by link
    failure: str | None  # the row of failures.csv that has just these links

    @classmethod
    def of(cls, inputs: Inputs, cut: Sequence[Any], fail: Sequence[Any], loss: Sequence[Any]) -> "Event":
        """A cut is two nodes, or the name of a cable, a risk group or a failure. A loss is two nodes and its dB."""
        network, down, loss_db = inputs.network, set[int](), np.zeros(len(inputs.network.links.source))
        for each in cut:
            down.update(_links_named(each, inputs) if isinstance(each, str) else _links_between(each, inputs, "cut"))
        nodes = [node_named(name, inputs, "fail") for name in fail]
        down.update(np.flatnonzero(np.isin([network.links.source, network.links.target], nodes).any(axis=0)).tolist())
        for each in loss:
            if not isinstance(each, list | tuple) or len(each) != 3 or not isinstance(each[2], Real):
                raise InputError(f"loss: {each!r} is not two nodes and a number of dB. Write it as ('A', 'B', 3).")
            if not 0 <= float(each[2]) <= _MOST_LOSS_DB:
                raise InputError(f"loss: {each[2]} dB is out of range. Give the extra loss, from 0 to {_MOST_LOSS_DB}.")
            loss_db[_links_between(each[:2], inputs, "loss")] += float(each[2])
        alike = (each.name for each in failures_of(network) if not nodes and set(each.links.tolist()) == down)
        return cls(np.array(sorted(down), np.int64), frozenset(network.nodes.name[nodes]), loss_db, next(alike, None))


def _links_between(ends: Any, inputs: Inputs, option: str) -> list[int]:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{option}: {ends!r} is not two nodes. Write it as ('A', 'B').")
    links, names = inputs.network.links, inputs.network.nodes.name
    one, other = (node_named(name, inputs, option) for name in ends)
    far_end = np.where(links.source == one, links.target, np.where(links.target == one, links.source, -1))
    if not (far_end == other).any():
        neighbours = listing(names[np.unique(far_end[far_end >= 0])]) or "no node"
        raise InputError(
            f"{option}: no cable joins {names[one]} and {names[other]}. {names[one]} is joined to {neighbours}."
        )
    return list(np.flatnonzero(far_end == other).tolist())


def _links_named(name: str, inputs: Inputs) -> list[int]:
    links, known = inputs.network.links, dict[str, Array]()
    for failure in failures_of(inputs.network):
        known[failure.name] = known[failure.name.removeprefix("risk group ")] = failure.links
    for own in filter(None, set(links.name)):
        known.setdefault(own, np.flatnonzero(np.isin(links.pair[links.original], links.pair[links.name == own])))
    if (found := matching(name, known)) is None:
        raise InputError(f"There is no cable, risk group or failure {name!r}.{suggestion(name, known)}")
    return list(known[found].tolist())


@dataclass(frozen=True)
class Aftermath:
    """This is the network in one year of the event. Its arrays run over the lightpaths, and then the restorations."""

    service: Service  # before the event
    state: State
    before: Quality
    after: Quality
    works: Array  # it is lit, and has the SNR that its receiver needs

    def paths_left(self, bearer: Bearer) -> list[list[int]]:
        return [path for path in bearer.paths if path and self.works[path].all()]

    @property
    def lost(self) -> list[Bearer]:
        return [each for each in self.service.bearers if not self.paths_left(each)]

    @property
    def added(self) -> list[Bearer]:
        return [each for each in self.state.added if self.paths_left(each)]


def margins_db(quality: Quality) -> Array:
    """Give the residual margins, with NaN for a lightpath that is dark or only interferes."""
    return np.where(quality.needed_db > -np.inf, quality.snr_db - quality.needed_db, np.nan)


class EventOnPlan:
    def __init__(self, plan: PlanTables, table: pd.DataFrame, service: Service, event: Event) -> None:
        self.event, self.service, inputs = event, service, service.inputs
        check = TableCheck(table, plan.summary, Physics(inputs, service.settings), Verdict())
        check.places_are_sound()  # this finds what each lit channel must keep
        restorations = table.iloc[:0].assign(failure="") if plan.restorations is None else plan.restorations
        self.states = FailureStates(check, service, plan.flows, restorations[restorations["failure"] == event.failure])
        self.check, self._damaged = self.states.check, copy(self.states.check)
        if event.loss_db.any():
            network = with_extra_loss(inputs.network, event.loss_db)
            self._damaged.physics = Physics(replace(inputs, network=network), service.settings)

    def years(self) -> Iterator[Aftermath]:
        is_own = self.check.failure == ""
        for state in self.states.of(Failure(self.event.failure or "this event", self.event.links)):
            was_lit = is_own & ((self.check.table["year"].to_numpy() <= state.year) | ~self.check.new)
            before, after = self.check.measured(state.year, was_lit), self._damaged.measured(state.year, state.lit_now)
            works = (
                after.snr_db - self._bare_db(state.year, after) >= -MARGIN_TOLERANCE_DB
            ) & ~after.is_power_out_of_range
            works[[row for row, own in state.weakened.items() if not own.works]] = False
            yield Aftermath(self.service.in_year(state.year), state, before, after, works)

    def _bare_db(self, year: int, quality: Quality) -> Array:
        """Give the SNR that each receiver needs, with its penalties and no margin."""
        check, physics, mode = self.check, self._damaged.physics, self.check.modes_and_psds(year)[0]
        found = physics.needed_db(check.routes, mode, check.first, quality.received_dbm)
        found = found - physics.model_margin_db(check.routes, mode, check.first) - check.settings.design_margin_db
        modes = check.inputs.modes
        return np.where(modes.bitrate_gbps[mode] > 0, found - np.maximum(modes.sys_margin_db[mode], 0.0), -np.inf)

    def lightpaths(self, own: Aftermath) -> pd.DataFrame:
        """Tabulate the lightpaths that are lit before or after the event."""
        before_db, after_db, was_lit = margins_db(own.before), margins_db(own.after), ~np.isnan(own.before.snr_db)
        statuses = {
            "cut": ~own.state.lit_now,
            "fails": ~own.works & (own.before.in_use | ~was_lit),
            "low margin": after_db < -MARGIN_TOLERANCE_DB,
            "restoration": ~was_lit,
        }
        table = as_in_year(self.check.table, self.check.inputs, own.state.year)[_COLUMNS].infer_objects()
        table = table.assign(
            status=np.select(list(statuses.values()), list(statuses), "ok"),
            snr_before_db=own.before.snr_db,
            snr_after_db=own.after.snr_db,
            margin_before_db=before_db,
            margin_after_db=after_db,
        )
        return table[was_lit | own.state.lit_now].reset_index(drop=True)
