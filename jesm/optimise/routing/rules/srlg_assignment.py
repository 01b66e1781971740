"""Give each demand class its final routes: those that the diversity MILP settled, and as many more as can be added.

A demand class (`kind`) is the demands with the same end nodes and rules, and its partners are the classes that it is to
be disjoint from. The method is greedy and round-robin. Groups of classes that share connections take turns to claim
their next best route, and with it that route's risks: cables and shared-risk link groups (SRLGs). A claim fails if a
partner holds one of those risks. So any choice among the routes that remain keeps the disjointness rules.
"""

from collections import defaultdict
from itertools import zip_longest

import numpy as np

from jesm.base.arrays import Array
from jesm.model.clients import client_sizes, held_gbps, taken_gbps
from jesm.optimise.case.lit import Serving
from jesm.optimise.routing.rules.demand_classes import DemandClass, DemandClasses, Option
from jesm.optimise.routing.rules.diversity import Settled

Group = tuple[DemandClass, ...]  # classes that share connections


class SrlgAssignment:
    """This tracks the risks that each class holds, beginning with those of the MILP's solution."""

    def __init__(self, kinds: DemandClasses, settled: Settled) -> None:
        self.kinds, self.settled = kinds, settled
        self.risks = {kind: set[int]() for kind in kinds.all}  # that each class holds
        self.waived: set[tuple[DemandClass, DemandClass]] = set()  # loose partners that now may share risks
        self.groups: dict[DemandClass, Group] = defaultdict(tuple)  # by the owner of their connections
        for kind in kinds.all:
            self.groups[settled.owner.get(kind, kind)] += (kind,)
        self.overflow: dict[Group, set[DemandClass]] = defaultdict(set)
        for kind, _, owner in settled.overflow:
            self.overflow[self.groups[owner]].add(kind)
        self.kept = {
            group: [option for option in dict.fromkeys(settled.options[owner]) if self._claim(group, option, True)]
            for owner, group in self.groups.items()
        }
        self.lit_gbps = {
            key: gbps for key, gbps in settled.lit_gbps.items() if self._claim(key[:1], key[2].paths, True)
        }

    def _claim(self, group: Group, paths: Option, may_waive: bool = False) -> bool:
        """Assign the risks of these paths to the group unless a partner holds one, and tell whether that worked.

        With `may_waive`, loose disjointness is given up where it stands against the claim.
        """
        if not any(kind.partners for kind in group):
            return True
        risks = self.kinds.risks_of(paths)
        partners = ((kind, other) for kind in group for other in kind.partners)
        crossed = {(kind, other) for kind, other in partners if other in group or risks & self.risks[other]}
        if any(other in kind.apart or not may_waive for kind, other in crossed - self.waived):
            return False
        self.waived |= crossed | {(other, kind) for kind, other in crossed}
        for kind in group:
            self.risks[kind] |= risks
        return True

    def _missed(self, group: Group, option: Option) -> float:
        """Count the loose rules that an option misses, or return inf if it breaks a strict one.

        The rules are those of the group's classes, and of the classes that overflow onto its connections.
        """
        missed = [self.kinds.rules_missed(kind, option) for kind in (*group, *self.overflow[group])]
        return sum(np.inf if count is None else count for count in missed)

    def routes(self, options: dict[DemandClass, list[Option]]) -> dict[Group, list[Option]]:
        """Let the groups claim routes in turn. No route may miss more loose rules than those that were settled."""
        missed, waiting = {}, []
        for group, kept in self.kept.items():
            listed = dict.fromkeys(option for kind in group for option in options[kind])
            missed[group] = own = {option: self._missed(group, option) for option in (*listed, *kept)}
            compliant = sorted((option for option in listed if own[option] < np.inf), key=own.__getitem__)
            for may_waive in (False, True):
                if not kept and (first := next((o for o in compliant if self._claim(group, o, may_waive)), None)):
                    kept.append(first)
            most = max((own[option] for option in kept), default=0)
            waiting.append([(group, option) for option in compliant if own[option] <= most and option not in kept])
        for turn in zip_longest(*waiting):
            for group, option in filter(None, turn):
                if self._claim(group, option):
                    self.kept[group].append(option)
        return {group: [o for o in missed[group] if o in kept] for group, kept in self.kept.items()}

    def lit(self) -> tuple[Array, list[list[int]]]:
        """Return the Gb/s that lit connections carry of each row of the traffic, and the rows that each may carry.

        A connection is shared out in the proportions that were settled. One that no class uses goes to the first that
        may have it.
        """
        line_system, used_gbps = self.kinds.line_system, defaultdict[Serving, float](float)
        for (*_, lit), gbps in self.lit_gbps.items():
            used_gbps[lit] += gbps
        for kind in self.kinds.all:
            for direction, lit, missed in self.kinds.lit_for(kind):
                if not used_gbps[lit] and not missed and self._claim((kind,), lit.paths):
                    self.lit_gbps[kind, direction, lit] = used_gbps[lit] = lit.rate_gbps
        rows_of_lit: list[list[int]] = [[] for _ in range(line_system.inputs.lit.connection.max(initial=-1) + 1)]
        total_gbps = defaultdict[tuple[DemandClass, int], float](float)
        for (kind, direction, lit), gbps in self.lit_gbps.items():
            rows_of_lit[lit.number] += kind.rows[direction]
            share_gbps = lit.rate_gbps * (gbps / used_gbps[lit])
            total_gbps[kind, direction] += held_gbps(share_gbps, kind.client_gbps * self.kinds.has_own_sizes)
        yearly_gbps = line_system.inputs.demand_by_year * (line_system.settings.gbps_per_unit or 1.0)
        whole_gbps = taken_gbps(yearly_gbps, client_sizes(line_system.inputs.traffic, line_system.settings))
        asked_gbps = whole_gbps.copy()  # of the row's own group
        for (kind, direction, _), fractions in self.settled.overflow.items():
            asked_gbps[:, kind.rows[direction]] -= fractions[:, None] * whole_gbps[:, kind.rows[direction]]
        asked_gbps = asked_gbps.max(axis=0)
        of_row, alone = np.zeros(len(asked_gbps)), {group[0] for group in self.kept if len(group) == 1}
        for (kind, direction), left_gbps in total_gbps.items():
            for row in kind.rows[direction]:
                of_row[row] = min(left_gbps, asked_gbps[row])
                left_gbps -= of_row[row]
            if kind in alone:  # in a group, what one class has to spare is of no use to another
                of_row[row] += left_gbps
        return of_row, rows_of_lit
