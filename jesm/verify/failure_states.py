"""The state that each failure leaves in each year: what survives, what is restored, and what the demands then lack."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.inputs import Lit
from jesm.model.risks import Failure, failures_of, restored_rows
from jesm.results.table import completed, lit_by, with_restorations
from jesm.verify import in_service
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer
from jesm.verify.service.groomed import service_for
from jesm.verify.service.losses import Loads, Losses
from jesm.verify.table_check import TableCheck


@dataclass(frozen=True)
class State:
    """Its masks run over the plan's rows, and then the restorations."""

    year: int
    when: str  # for a message
    surviving: Array
    lit_now: Array
    # Where a line follows its load, the loss of its neighbours alone can take a survivor under its threshold. It is
    # then judged as a lit channel would be.
    weakened: dict[int, in_service.Standing]
    lost: list[Bearer]
    added: list[Bearer]
    losses: Losses

    @property
    def short_gbps(self) -> Loads:
        return self.losses.short_gbps(self.lost, self.added)


def distinct(states: Iterable[State]) -> Iterator[State]:
    """Of one failure's: the first, and those in which something more shines."""
    earlier = None
    for state in states:
        if earlier is None or not np.array_equal(state.lit_now, earlier.lit_now):
            yield (earlier := state)


class FailureStates:
    """Of a plan that is valid while nothing fails. A path that a failure breaks is put out whole."""

    def __init__(self, check: TableCheck, service: Service, flows: pd.DataFrame | None) -> None:
        self.check, self.service, self.flows, self.inputs = check, service, flows, check.inputs
        self.failures, self._plan = failures_of(self.inputs.network), check.table
        self._losses = [Losses(service.in_year(year), restored_rows(self.inputs.traffic)) for year in self.inputs.years]
        self._path = np.zeros(len(check.table), dtype=np.int64)  # [row]: a number for the path that it is part of
        for number, path in enumerate(path for each in service.connections for path in each.paths):
            self._path[path] = number
        self._routes, self._bearers = check.routes, service.bearers
        self._bearer_of = {row: own for own, each in enumerate(service.bearers) for path in each.paths for row in path}
        self._added = defaultdict[str, list[Bearer]](list)

    def restored_by(self, restorations: pd.DataFrame) -> "FailureStates":
        """With these rows after the plan's own. `check` and `service` then cover both."""
        check, states = self.check, copy(self)
        table = with_restorations(self._plan, completed(restorations, self.inputs, check.physics.band))
        states.check = TableCheck(table, check.summary, check.physics, check.verdict)
        states.check.first[: len(self._plan)], states.check.standing = check.first[: len(self._plan)], check.standing
        states.service = service_for(states.check.table, check.summary, self.inputs, check.settings, self.flows)
        states._added = defaultdict(list)
        for bearer in states.service.bearers:
            if not bearer.lit and bearer.paths[0] and (name := states.check.failure[bearer.paths[0][0]]):
                states._added[name].append(bearer)
        return states

    def dark(self, failure: Failure) -> Array:
        """[row of the plan]."""
        cut = self._routes.owners[np.isin(self._routes.values, failure.links)]
        return np.isin(self._path, self._path[cut])

    def of(self, failure: Failure) -> Iterator[State]:
        """One for each year."""
        check, dark = self.check, self.dark(failure)
        survives = np.append(~dark, np.zeros(len(check.table) - len(dark), dtype=bool))
        for year, losses in zip(self.inputs.years, self._losses, strict=True):
            is_lit = lit_by(check.table, year)
            weakened = self._weakened(survives & is_lit) if check.physics.line.follows_load and dark.any() else {}
            down = {*np.flatnonzero(dark).tolist(), *(row for row, own in weakened.items() if not own.works)}
            touched = (
                self._bearers[own] for own in sorted({self._bearer_of[row] for row in down & self._bearer_of.keys()})
            )
            lost = [
                each for each in touched if each.year <= year and all(down & {*path} for path in each.paths if path)
            ]
            yield State(
                year=year,
                when=f" when {failure.name} fails" + f" in year {year}" * (len(self.inputs.years) > 1),
                surviving=survives & is_lit,
                lit_now=(survives | (check.failure == failure.name)) & is_lit,
                weakened=weakened,
                lost=lost,
                added=[each for each in self._added[failure.name] if each.year <= year],
                losses=losses,
            )

    def as_lit(self, rows: Array) -> Lit:
        """Each is a connection of its own."""
        check, links = self.check, self.inputs.network.links
        routes, zeros = check.routes.take(rows), np.zeros(len(rows), dtype=np.int64)
        return Lit(
            links=routes,
            mode=check.mode[rows],
            center_thz=check.column["center_thz"][rows],
            psd_uw_per_ghz=check.column["psd_uw_per_ghz"][rows],
            connection=np.arange(len(rows)),
            backup=zeros,
            segment=zeros,
            demand_source=links.source[routes.firsts],
            demand_target=links.target[routes.lasts],
            demands=np.full(len(rows), "[]", dtype=object),
        )

    def _weakened(self, surviving: Array) -> dict[int, in_service.Standing]:
        quality, rows = self.check.measured(surviving), np.flatnonzero(surviving)
        if not (is_weak := quality.failing | quality.is_power_out_of_range).any():
            return {}
        found = in_service.standings(self.check.physics.with_inputs(replace(self.inputs, lit=self.as_lit(rows))))
        return {row: standing for row, standing in zip(rows.tolist(), found, strict=True) if is_weak[row]}
