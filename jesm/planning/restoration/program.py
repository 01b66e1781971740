"""Chooses the working lightpaths, every failure's restorations and the spares of a tiny problem together.

It is the path formulation of routing and spectrum assignment, once for the intact network and once for each failure, as
one mixed-integer linear program (MILP) for the least cost of transceivers. Its candidates, the connections that each
pair of nodes could have, are transparent lightpaths that keep the worst-case margin, so any layout of them works.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from jesm.base.arrays import Array
from jesm.model.design import Channels, Design
from jesm.model.findings import Outcome
from jesm.model.risks import Failure, failures_of, restored_rows
from jesm.optimise.candidates import connections
from jesm.optimise.case import Case, measures
from jesm.optimise.designs import channels_of, to_design
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.provisioning.slot_model import SlotModel
from jesm.optimise.records import Candidates, Lightpaths
from jesm.planning.restoration.spares import SparesPool

_MOST_BINARIES = 3000
_LIMITS = {"mip_max_nodes": 300, "mip_rel_gap": 0.0}


def optimum(case: Case, outcome: Outcome) -> Design | None:
    """Return the optimal design with its restorations, or None if none is found or the problem does not qualify.

    The problem must be tiny, with one year, no lit channels, no protection and no flows, and restore every demand.
    """
    inputs, settings = case.inputs, case.settings
    is_plain = len(inputs.years) == 1 and not len(inputs.lit.mode) and restored_rows(inputs.traffic).all()
    if not is_plain or case.pairs.protected.any() or settings.has_flows or not settings.may_move_lightpaths:
        return None
    failures = failures_of(inputs.network)
    if len(case.options.source) * (1 + len(failures)) > _MOST_BINARIES:
        return None
    usable = case.reach.usable_when_full
    candidates = connections(case, usable, ends_price=np.zeros(usable.shape))  # with the price, no mode is left out
    model = _Model(case, candidates.take(np.flatnonzero(candidates.route.lengths == 1)))
    return model.solved(failures, outcome) if 0 < len(model.mode) * (1 + len(failures)) <= _MOST_BINARIES else None


class _Model:
    """The arrays of this model run over the placements. Each is a candidate of one lightpath, with a first slot."""

    def __init__(self, case: Case, candidates: Candidates) -> None:
        self.case, self.candidates, self.program = case, candidates, Program()
        self.slots = SlotModel(replace(Problem.of(case, candidates), usable=case.grid.free))
        self.mode, self.pair = candidates.mode.values[self.slots.part], candidates.pair[self.slots.part]
        self.pool = SparesPool(case.inputs, case.settings)

    def solved(self, failures: list[Failure], outcome: Outcome) -> Design | None:
        """Build and solve the program. Return None if it has no solution, or one that fails the SNR check."""
        case, program, slots, price = self.case, self.program, self.slots, self.pool.class_price
        every, cables = np.arange(len(self.mode)), slots.problem.parts.links.take(slots.part)
        is_within_load = slots.fits(case.grid.packable)[slots.part, slots.first_slot]
        working = program.columns(0, is_within_load, case.modes.price[self.mode])
        nodes = len(case.inputs.network.nodes.name)
        spares = program.columns(0, np.inf, np.tile(price, nodes)).reshape(nodes, -1)
        self._serve(every, working)
        states = []
        for failure in failures:
            is_cut = cables.sums(np.isin(cables.values, failure.links).astype(int)) > 0
            left = np.flatnonzero(~is_cut)
            restoring = program.columns(np.zeros(len(left)), 1, 1e-4 * price.max())  # so that none is lit without need
            self._serve(np.tile(left, 2), np.append(working[left], restoring))
            change = np.append(np.full(is_cut.sum(), -1), np.ones(len(left)))
            self._within_pool(np.append(every[is_cut], left), np.append(working[is_cut], restoring), change, spares)
            states.append((left, restoring))
        if (found := program.solve(True, **_LIMITS)[0]) is None:
            return None
        plan = measures.judged(case, replace(self._lightpaths(every[found[working] > 0.5]), outcome=outcome))
        restorations = [channels_of(case, self._lightpaths(left[found[columns] > 0.5])) for left, columns in states]
        numbered = [replace(own, failure=np.full(len(own.mode), number)) for number, own in enumerate(restorations)]
        if not plan.outcome.passed:
            return None
        return replace(to_design(case, plan), restorations=reduce(Channels.then, numbered))

    def _serve(self, placements: Array, columns: Array) -> None:
        """Add the rows of one state: no slot is used twice, and each pair that has some placement gets its need."""
        case, pair = self.case, self.pair[placements]
        need_gbps = measures.asked_in_turn(case)[-1] * np.isin(np.arange(case.pairs.count), pair)
        rate_gbps = np.minimum(case.modes.bitrate_gbps[self.mode[placements]], need_gbps[pair])
        self.program.put(self.program.rows(need_gbps, np.inf)[pair], columns, rate_gbps)
        self.slots.forbid_overlaps(self.program, placements, columns)

    def _within_pool(self, placements: Array, columns: Array, change: Array, spares: Array) -> None:
        """Add the rows that keep one failure's use of transceivers within the spares at each node.

        A placement with a `change` of -1 is cut, and frees its transceivers. One with 1 takes freed ones, or spares.
        """
        case, program, mode, pair = self.case, self.program, self.mode[placements], self.pair[placements]
        counts = self.pool.counts_for(case.modes.band[mode], case.modes.listed[mode]) * change[:, None]
        ends = [case.pairs.source[pair], case.pairs.target[pair]]
        placement, own_class = np.nonzero(counts)
        for together in [ends] if case.settings.bidirectional else [ends[:1], ends[1:]]:
            rows = program.rows(-np.inf, np.zeros(spares.size)).reshape(spares.shape)
            for node in together:
                program.put(rows[node[placement], own_class], columns[placement], counts[placement, own_class])
            bought, covered = np.nonzero(self.pool.covers)
            program.put(rows[:, covered], spares[:, bought], -1)

    def _lightpaths(self, placements: Array) -> Lightpaths:
        rows, first_slot = self.slots.part[placements], self.slots.first_slot[placements]
        return Lightpaths.chosen(self.candidates, rows, first_slot, self.case.psd)
