"""Check a plan's restoration: the state of the network in every failure and year.

The restoration lightpaths must avoid the cut, fit beside the survivors, keep the demands' rules and find transceivers
at their ends. Every lit lightpath must have its SNR, and the summary must admit any traffic that stays unrestored.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.model.findings import FailureFigures, demand_title
from jesm.model.risks import Failure
from jesm.model.rules import rules_of
from jesm.results.table import NUMBER_COLUMNS, TEXT_COLUMNS
from jesm.verify import builds, rules
from jesm.verify.failure_states import FailureStates, State, distinct
from jesm.verify.service import Service, orders
from jesm.verify.service.connections import structure_faults
from jesm.verify.table_check import TableCheck
from jesm.verify.transceivers import Transceivers

COLUMNS = ("failure", *TEXT_COLUMNS, *NUMBER_COLUMNS)  # a table of restorations must have these


def check(plan: TableCheck, service: Service, flows: pd.DataFrame | None, restorations: pd.DataFrame | None) -> None:
    """Check the restorations. `plan` and `service` cover the plan's own lightpaths, which have passed their checks."""
    verdict = plan.verdict
    if restorations is None or (missing := [name for name in COLUMNS if name not in restorations]):
        lack = "are missing" if restorations is None else f"lack the columns {', '.join(missing)}"
        verdict.failures.append(f"The restorations {lack}.")
        return
    states = FailureStates(plan, service, flows, restorations)
    if _rows_are_sound(states):
        checker = _FailureCheck(states, orders.transceivers(plan.table, service, plan.inputs))
        weakening = [failure.name for failure in states.failures if checker.failure(failure)]
        verdict.checked_failures = len(states.failures)
        if weakening:
            verdict.remarks.append(
                "The loss of their neighbours alone takes some survivors under their thresholds when these fail: "
                f"{listing(weakening)}. Those that no longer work count as lost. Raise design_margin_db."
            )
            verdict.warnings.append(verdict.remarks[-1])
        if not verdict.unrestored_gbps <= plan.summary["unrestored_gbps"] * (1 + 1e-9) + 1e-5:
            verdict.failures.append(f"unrestored_gbps is understated: it is {verdict.unrestored_gbps:,.10g}.")
    verdict.warnings = list(dict.fromkeys(verdict.warnings))


def _rows_are_sound(states: FailureStates) -> bool:
    """Check the restoration rows as the plan's own rows were checked, and tell whether they pass."""
    check, names = states.check, [failure.name for failure in states.failures]
    is_unknown = np.array([name not in ("", *names) for name in check.failure], dtype=bool)
    check.fail(is_unknown, lambda row: f"its failure, {check.failure[row]!r}, is none of those in failures.csv")
    check.fail((check.failure != "") & ~check.new, "it is marked as lit")
    if check.verdict.failures or not check.places_are_sound():
        return False
    builds.check_years(check)
    check.power()
    check.mirrors()
    check.verdict.failures += structure_faults(
        check.table, states.service.connections, check.inputs.network, check.settings
    )
    return not check.verdict.failures


class _FailureCheck:
    """This checks one failure at a time, and records its figures in the verdict."""

    def __init__(self, states: FailureStates, order_list: pd.DataFrame) -> None:
        self.states, self.check, self.inputs = states, states.check, states.inputs
        self.verdict, self.summary = self.check.verdict, self.check.summary
        self.transceivers = Transceivers(self.check, order_list)
        self.stated = {each["failure"]: each["unserved_gbps"] for each in self.summary["by_failure"]}
        self.admitted_gbps = defaultdict[tuple[str, ...], float](float)
        for each in self.summary["unrestored"] if self.summary["status"] == "partial" else ():
            self.admitted_gbps[each["failure"], each["source"], each["target"], each["name"]] = each["unserved_gbps"]
        traffic, service = self.inputs.traffic, states.service
        apart = {name for name, text in zip(traffic.name, traffic.rules, strict=True) if rules_of(text).disjoint_from}
        self.kept_apart = [
            each
            for each in service.bearers
            if any(not self.check.failure[row] and apart & service.names[row] for path in each.paths for row in path)
        ]

    def failure(self, failure: Failure) -> bool:
        """Check one failure. Return whether the loss of neighbours alone takes a survivor under its threshold."""
        check, routes, network = self.check, self.check.routes, self.inputs.network
        is_cut = np.isin(routes.values, failure.links) & (check.failure == failure.name)[routes.owners]
        cut = dict(zip(routes.owners[is_cut].tolist(), routes.values[is_cut].tolist(), strict=True))
        check.fail(
            np.isin(np.arange(len(check.table)), list(cut)),
            lambda row: f"it uses {network.link_name(cut[row])}, which is down when {failure.name} fails",
        )
        states, known = list(self.states.of(failure)), len(self.verdict.failures)
        last = states[-1]  # it has all that an earlier year has
        when = f" when {failure.name} fails"
        check.overlaps(check.first, last.lit_now, when)
        if len(self.verdict.failures) > known:
            return False
        check.power_limits(last.lit_now, when)
        self.verdict.failures += self.transceivers.shortages(self._with_transceivers(last.lit_now), when)
        self._rules(last, when)
        least_margin_db = np.inf
        for state in distinct(states):
            check.quality(quality := check.measured(state.year, state.lit_now, state.weakened), state.when)
            least_margin_db = min(least_margin_db, quality.least_margin_db)
        self.verdict.failure_margin_db = min(self.verdict.failure_margin_db, least_margin_db)
        if check.is_stale(quality)[check.failure == failure.name].any():
            self.verdict.warnings.append(
                "Some restorations state an SNR, threshold or residual margin that is out of date."
            )
        self._record(failure, states, [self._service(failure, state) for state in states], least_margin_db)
        return any(state.weakened for state in states)

    def _with_transceivers(self, lit_now: Array) -> Array:
        """Leave out each backup behind a switch whose working path is lit too."""
        marked = lit_now.copy()
        marked[[backup for backup, working in self.states.service.switched.items() if lit_now[working]]] = False
        return marked

    def _record(
        self, failure: Failure, states: list[State], short_gbps: list[dict[int, float]], margin_db: float
    ) -> None:
        """Record the failure's figures. `short_gbps` holds, for each year, what each demand lacks after restoration."""
        network, keys = self.inputs.network, self.states.service.keys
        ends = network.nodes.name[[network.links.source[failure.links], network.links.target[failure.links]]]
        lost_gbps = max(sum(each.losses.lost_gbps(each.losses.short_gbps(each.lost)).values()) for each in states)
        unserved_gbps = max(sum(own.values()) for own in short_gbps)
        self.verdict.by_failure.append(
            FailureFigures(
                failure.name, ends.T.tolist(), lost_gbps, unserved_gbps, margin_db if margin_db < np.inf else None
            )
        )
        for row in sorted(set().union(*short_gbps)):
            demand = dict(zip(("source", "target", "name"), keys[row], strict=True))
            worst_gbps = max(own.get(row, 0.0) for own in short_gbps)
            self.verdict.unrestored.append({"failure": failure.name, **demand, "unserved_gbps": worst_gbps})

    def _rules(self, state: State, when: str) -> None:
        """Check the routing rules of the restored connections, and of the survivors that must be disjoint."""
        if not (self.inputs.traffic.is_named and state.added):
            return
        bearers = list(state.added)
        for bearer in self.kept_apart:
            working, backup = (path if state.surviving[path].all() else [] for path in bearer.paths)
            bearers.append(replace(bearer, paths=(working, backup)))
        found = rules.findings(self.check.table, self.states.service, bearers)[0]
        self.verdict.failures += [f"{text[:-1]},{when}." for text in found]

    def _service(self, failure: Failure, state: State) -> dict[int, float]:
        """Check that the summary admits what each demand lacks in this state, and return those Gb/s by demand."""
        lost_gbps, keys = state.losses.lost_gbps(state.short_gbps), self.states.service.keys
        for row, gbps in lost_gbps.items():
            if not gbps <= self.admitted_gbps[failure.name, *keys[row]] * (1 + 1e-9) + 1e-5:
                self.verdict.failures.append(
                    f"The demand {demand_title(keys[row])} lacks {gbps:,.10g} Gb/s{state.when}, and the summary does "
                    "not admit that."
                )
        total_gbps = float(sum(lost_gbps.values()))
        self.verdict.unrestored_gbps = max(self.verdict.unrestored_gbps, total_gbps)
        if not total_gbps <= self.stated.get(failure.name, 0.0) * (1 + 1e-9) + 1e-5:
            self.verdict.failures.append(f"unserved_gbps is understated{state.when}: it is {total_gbps:,.10g}.")
        return lost_gbps
