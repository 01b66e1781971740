"""Work out the state of the network after each failure, in each year.

A failure cuts one cable or one risk group. Its state says which lightpaths survive, which restoration lightpaths are
lit in place of the others, and how many Gb/s the demands then lack. `restored` checks these states.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.inputs import Lit
from jesm.model.risks import Failure, failures_of, restored_rows
from jesm.results.table import completed, is_retuned, lit_by, with_restorations
from jesm.verify import in_service
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer
from jesm.verify.service.groomed import service_for
from jesm.verify.service.losses import Loads, Losses
from jesm.verify.table_check import TableCheck


@dataclass(frozen=True)
class State:
    """A state is the network in one failure and year. Its masks run over the plan's rows, then the restorations."""

    year: int
    when: str  # names the failure and the year in a message
    surviving: Array
    lit_now: Array
    retuned: int  # how many lit channels have been retuned by this year
    # Where Raman tilt or amplifier gain depends on the load, the loss of its neighbours alone can take a survivor
    # under its threshold. It is then judged as a channel in service would be.
    weakened: dict[int, in_service.Baseline]
    lost: list[Bearer]
    added: list[Bearer]
    losses: Losses

    @property
    def short_gbps(self) -> Loads:
        return self.losses.short_gbps(self.lost, self.added)


def distinct(states: Iterable[State]) -> Iterator[State]:
    """Yield the first of one failure's states, and each later one in which more lightpaths are lit or retuned."""
    earlier = None
    for state in states:
        if earlier is None or state.retuned != earlier.retuned or not np.array_equal(state.lit_now, earlier.lit_now):
            yield (earlier := state)


class FailureStates:
    """This builds the failure states of a plan that is valid while nothing fails.

    A working or backup path that is cut anywhere goes dark as a whole. The arguments `plan` and `service` cover the
    plan's own lightpaths. The attributes `check` and `service` cover those, and after them the restorations.
    """

    def __init__(
        self, plan: TableCheck, service: Service, flows: pd.DataFrame | None, restorations: pd.DataFrame
    ) -> None:
        self.inputs, self.failures = plan.inputs, failures_of(plan.inputs.network)
        self._losses = [Losses(service.in_year(year), restored_rows(self.inputs.traffic)) for year in self.inputs.years]
        self._path = np.zeros(len(plan.table), dtype=np.int64)  # [row]: a number for the path that it is part of
        for number, path in enumerate(path for each in service.connections for path in each.paths):
            self._path[path] = number
        self._routes = plan.routes
        self._retuned = {year: int(is_retuned(plan.table, year).sum()) for year in self.inputs.years}
        self._bearer_of = [  # by year and row: the place of the row's bearer among that year's
            {row: place for place, each in enumerate(own.service.bearers) for path in each.paths for row in path}
            for own in self._losses
        ]

        table = with_restorations(plan.table, completed(restorations, self.inputs, plan.physics.band))
        self.check = TableCheck(table, plan.summary, plan.physics, plan.verdict)
        self.check.first[: len(plan.table)], self.check.baseline = plan.first, plan.baseline
        self.check.offset_db[: len(plan.table)] = plan.offset_db
        self.service = service_for(self.check.table, plan.summary, self.inputs, plan.settings, flows)
        self._added = defaultdict[str, list[Bearer]](list)  # the restored connections, by the failure's name
        for bearer in self.service.bearers:
            if not bearer.lit and bearer.paths[0] and (name := self.check.failure[bearer.paths[0][0]]):
                self._added[name].append(bearer)

    def dark(self, failure: Failure) -> Array:
        """Mark the rows of the plan that this failure turns off."""
        cut = self._routes.owners[np.isin(self._routes.values, failure.links)]
        return np.isin(self._path, self._path[cut])

    def of(self, failure: Failure) -> Iterator[State]:
        """Yield this failure's state in each year."""
        check, dark = self.check, self.dark(failure)
        survives = np.append(~dark, np.zeros(len(check.table) - len(dark), dtype=bool))
        for year, losses, bearer_of in zip(self.inputs.years, self._losses, self._bearer_of, strict=True):
            is_lit = lit_by(check.table, year)
            weakened = self._weakened(year, survives & is_lit) if check.physics.line.follows_load and dark.any() else {}
            down = {*np.flatnonzero(dark).tolist(), *(row for row, own in weakened.items() if not own.works)}
            places = sorted({bearer_of[row] for row in down & bearer_of.keys()})
            touched = (losses.service.bearers[place] for place in places)
            lost = [each for each in touched if all(down & {*path} for path in each.paths if path)]
            yield State(
                year=year,
                when=f" when {failure.name} fails" + f" in year {year}" * (len(self.inputs.years) > 1),
                surviving=survives & is_lit,
                lit_now=(survives | (check.failure == failure.name)) & is_lit,
                retuned=self._retuned[year],
                weakened=weakened,
                lost=lost,
                added=[each for each in self._added[failure.name] if each.year <= year],
                losses=losses,
            )

    def as_lit(self, year: int, rows: Array) -> Lit:
        """Describe these rows as channels in service, each a connection of its own."""
        check, routes = self.check, self.check.routes.take(rows)
        (mode, psd), center_thz = check.modes_and_psds(year), check.column["center_thz"]
        lit = Lit.alone(routes, mode[rows], center_thz[rows], psd[rows], self.inputs.network.links.ends(routes))
        return replace(lit, offset_db=check.offset_db[rows])

    def _weakened(self, year: int, surviving: Array) -> dict[int, in_service.Baseline]:
        """Return, by row, the baselines of the survivors that fail once their neighbours have gone dark."""
        quality, rows = self.check.measured(year, surviving), np.flatnonzero(surviving)
        if not (is_weak := quality.failing | quality.is_power_out_of_range).any():
            return {}
        found = in_service.baselines(self.check.physics.with_inputs(replace(self.inputs, lit=self.as_lit(year, rows))))
        return {row: baseline for row, baseline in zip(rows.tolist(), found, strict=True) if is_weak[row]}
