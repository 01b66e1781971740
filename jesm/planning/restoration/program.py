"""Chooses the working lightpaths, every failure's restorations and the spares of a tiny problem together.

It is the path formulation of routing and spectrum assignment, once for the intact network and once for each failure,
as one integer program. It offers transparent lightpaths that keep the worst-case margin, so any layout of them works.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.band import room
from jesm.model.findings import Outcome
from jesm.model.risks import Failure, failures_of, restored_rows
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case, measures
from jesm.optimise.linear import Program
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.tabulate import lightpath_table
from jesm.results.table import with_circuits_named_back
from jesm.verify.stock import Grades

_MOST_BINARIES = 3000
_LIMITS = {"mip_max_nodes": 300, "mip_rel_gap": 0.0}


def optimum(case: Case, outcome: Outcome) -> tuple[Lightpaths, pd.DataFrame] | None:
    """Give the plan and its restorations. Give None unless the problem is tiny and plain, and has such a plan."""
    inputs, settings = case.inputs, case.settings
    is_plain = len(inputs.years) == 1 and not len(inputs.lit.mode) and restored_rows(inputs.traffic).all()
    if not is_plain or case.pairs.protected.any() or settings.has_flows or settings.spacing not in ("cso", "none"):
        return None
    failures = failures_of(inputs.network)
    if len(case.options.source) * (1 + len(failures)) > _MOST_BINARIES:
        return None
    usable = case.reach.usable(case.reach.assumed_nsr(0))
    candidates = connections(case, usable, ends_price=np.zeros(usable.shape))  # with the price, no mode is left out
    model = _Model(case, candidates.take(np.flatnonzero(candidates.route.lengths == 1)))
    if not 0 < len(model.row) * (1 + len(failures)) <= _MOST_BINARIES:
        return None
    return model.solved(failures, outcome)


class _Model:
    """Its arrays run over the placements. Each is a candidate with a first slot."""

    def __init__(self, case: Case, candidates: Candidates) -> None:
        self.case, self.candidates, self.program = case, candidates, Program()
        mode, routes = candidates.mode.values, case.segments.routes.take(candidates.route.values)
        self.row, self.first_slot = np.nonzero(self._fits(case.grid.free))
        self.mode, self.cables = mode[self.row], routes.take(self.row)
        self.grades = Grades(case.inputs, case.band)

    def _fits(self, open_slots: Array) -> Array:
        """[candidate, first slot]."""
        case, mode = self.case, self.candidates.mode.values
        place, along = case.grid.along(
            open_slots, case.segments.routes.take(self.candidates.route.values), case.modes.carrier[mode]
        )
        on_grid = np.arange(case.band.slots) % case.band.channel_slots == 0
        return (room(along)[place] >= case.modes.slots[mode, None]) & on_grid

    def solved(self, failures: list[Failure], outcome: Outcome) -> tuple[Lightpaths, pd.DataFrame] | None:
        case, program, every = self.case, self.program, np.arange(len(self.row))
        within_load = self._fits(case.grid.packable)[self.row, self.first_slot]
        working = program.columns(0, within_load, case.modes.price[self.mode])
        nodes = len(case.inputs.network.nodes.name)
        spares = program.columns(0, np.inf, np.tile(self.grades.cost, nodes)).reshape(nodes, -1)
        self._serve(every, working)
        states = []
        for failure in failures:
            is_cut = self.cables.sums(np.isin(self.cables.values, failure.links).astype(int)) > 0
            left = np.flatnonzero(~is_cut)
            restoring = program.columns(np.zeros(len(left)), 1, 1e-4 * self.grades.cost.max())  # none without need
            self._serve(np.tile(left, 2), np.append(working[left], restoring))
            self._within_stock(
                np.append(every[is_cut], left), np.append(working[is_cut], restoring), is_cut.sum(), spares
            )
            states.append((left, restoring))
        if (found := program.solve(True, **_LIMITS)[0]) is None:
            return None
        lit = found[working] > 0.5
        tables = [
            self._table(failure, left[lit[left]], left[found[restoring] > 0.5])
            for failure, (left, restoring) in zip(failures, states, strict=True)
        ]
        plan = measures.judged(case, replace(self._lightpaths(every[lit]), outcome=outcome))
        restorations = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
        return (plan, restorations) if plan.outcome.passed else None

    def _serve(self, placements: Array, columns: Array) -> None:
        """Add the rows of one state: no slot is used twice, and each pair that has some placement gets its need."""
        case, program, pair = self.case, self.program, self.candidates.pair[self.row[placements]]
        need_gbps = measures.asked_in_turn(case)[-1] * np.isin(np.arange(case.pairs.count), pair)
        rate_gbps = np.minimum(case.modes.bitrate_gbps[self.mode[placements]], need_gbps[pair])
        program.put(program.rows(need_gbps, np.inf)[pair], columns, rate_gbps)
        slots = program.rows(np.zeros(case.grid.free.size), 1).reshape(case.grid.free.shape)
        for placement, column in zip(placements.tolist(), columns.tolist(), strict=True):
            first = self.first_slot[placement]
            program.put(
                slots[self.cables.row(placement), first : first + case.modes.slots[self.mode[placement]]], column, 1
            )

    def _within_stock(self, placements: Array, columns: Array, freed: int, spares: Array) -> None:
        """The first `freed` placements are cut, and the others may take their transceivers and the spares."""
        case, program = self.case, self.program
        pair = self.candidates.pair[self.row[placements]]
        counts = self.grades.of_mode[case.modes.band, case.modes.listed][self.mode[placements]]  # [placement, grade]
        counts = counts * np.where(np.arange(len(placements)) < freed, -1, 1)[:, None]
        ends = [case.pairs.source[pair], case.pairs.target[pair]]
        placement, grade = np.nonzero(counts)
        for together in [ends] if case.settings.bidirectional else [ends[:1], ends[1:]]:
            rows = program.rows(-np.inf, np.zeros(spares.size)).reshape(spares.shape)
            for node in together:
                program.put(rows[node[placement], grade], columns[placement], counts[placement, grade])
            bought, covered = np.nonzero(self.grades.covers)
            program.put(rows[:, covered], spares[:, bought], -1)

    def _lightpaths(self, placements: Array) -> Lightpaths:
        return Lightpaths.chosen(self.candidates, self.row[placements], self.first_slot[placements], self.case.psd)

    def _table(self, failure: Failure, surviving: Array, restoring: Array) -> pd.DataFrame:
        """Describe a failure's restorations as they are beside its survivors."""
        table = lightpath_table(self.case, self._lightpaths(np.append(restoring, surviving)))
        is_restoring = np.arange(len(restoring) + len(surviving)) < len(restoring)
        table = table[np.tile(is_restoring, len(self.case.segments.directions))].assign(cost=0.0)
        table.insert(0, "failure", pd.Series(failure.name, table.index, str))
        return with_circuits_named_back(table, self.case.inputs)
