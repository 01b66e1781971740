"""A proposed plan with the best restorations that its rounds have found, and the spares that they share."""

from dataclasses import asdict, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.model.band import Band
from jesm.planning.restoration.causes import CUT_OFF
from jesm.planning.restoration.records import Findings, Round
from jesm.planning.restoration.shelf import Shelf
from jesm.results.plan import PlanTables, inputs_of
from jesm.settings import stored_settings
from jesm.verify.restored import weakening_warnings
from jesm.verify.stock import Grades, spare_cost

_ASSUMPTION = (
    "Restoration takes colourless, directionless and contentionless ROADMs, transceivers that retune, and lines that "
    "settle after a change of load. It covers one failure of a cable or risk group at a time."
)


class Outcome:
    def __init__(self, rounds: list[Round]) -> None:
        """All of one layout."""
        self.rounds, self.task, self.plan = rounds, rounds[0].proposal.task, rounds[0].proposal.plan
        self.inputs = inputs_of(self.plan)
        settings = stored_settings(self.plan.summary["settings"])
        self.shelf = Shelf(Grades(self.inputs, Band.of(settings)), self.inputs.discounts(settings.discount_rate))
        offers = [(found, own.table) for each in rounds for own in each.restored for found in own.findings]
        offers.sort(key=lambda offer: offer[0].number)  # however the failures were shared among jobs
        self._chosen = {found.number: (found, table) for found, table in reversed(offers)}
        lacking = np.array([self.shelf.unpacked(found.lacking) for found in self.findings])
        for found, table in 2 * offers if len(rounds) > 1 else ():  # the second time with what the first has changed
            others = np.delete(lacking, found.number, axis=0).max(axis=0, initial=0)
            if self._burden(found, others) < self._burden(self._chosen[found.number][0], others):
                self._chosen[found.number], lacking[found.number] = (found, table), self.shelf.unpacked(found.lacking)
        self.lacking = lacking.max(axis=0)  # [year, node, grade]
        self.spares = [asdict(spare) for spare in self.shelf.bought(self.lacking)]
        self.spare_cost = spare_cost(self.spares, self.inputs)  # [year]

    def _burden(self, found: Findings, others: Array) -> tuple[float, ...]:
        own = self.shelf.unpacked(found.lacking)
        prices = self.shelf.price(np.array([np.maximum(own, others), own]))
        return round(found.unserved_gbps, 5), *prices.round(9).tolist()

    @property
    def findings(self) -> list[Findings]:
        return [self._chosen[number][0] for number in sorted(self._chosen)]

    @property
    def could_restore_more(self) -> bool:
        return any(each.cause != CUT_OFF for found in self.findings for each in found.unrestored)

    @cached_property
    def restorations(self) -> pd.DataFrame:
        chosen = (self._chosen[number] for number in sorted(self._chosen))
        tables = [table[table["failure"] == found.figures.failure] for found, table in chosen]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @cached_property
    def merit(self) -> tuple[float, ...]:
        """What is served while nothing fails comes first, then what is restored, and then the cost."""
        unserved_gbps = sum(each.unserved_gbps for each in self.findings)
        return merit_of(self.plan, unserved_gbps, sum(each.weakens for each in self.findings), self._discounted)

    @property
    def _discounted(self) -> float:
        return float(self.spare_cost @ self.shelf.discounts)

    def as_plan(self) -> PlanTables:
        summary, findings = self.plan.summary, self.findings
        unrestored = [asdict(each) for found in findings for each in found.unrestored]
        is_cut_off = any(each["cause"] == CUT_OFF for each in unrestored)
        changes = {
            "cost": _figure(summary["cost"] + self.spare_cost.sum()),
            "discounted_cost": _figure(summary["discounted_cost"] + self._discounted),
            "spare_cost": _figure(self.spare_cost.sum()),
            "unrestored_gbps": max(found.figures.unserved_gbps for found in findings),
            "by_year": [
                year | {"cost": _figure(year["cost"] + spent)}
                for year, spent in zip(summary["by_year"], self.spare_cost, strict=True)
            ],
            "by_failure": [asdict(found.figures) for found in findings],
            "unrestored": unrestored,
            "spares": self.spares,
            "warnings": summary["warnings"] + self._warnings(),
            "assumptions": [*summary["assumptions"], _ASSUMPTION],
        }
        if unrestored:
            changes |= {"status": "partial", "proven": bool(summary["proven"]) or is_cut_off}
        return replace(self.plan, summary=summary | changes, restorations=self.restorations)

    def _warnings(self) -> list[str]:
        lit, traffic, network = self.inputs.lit, self.inputs.traffic, self.inputs.network
        listed = {frozenset(ends) for ends in zip(traffic.source.tolist(), traffic.target.tolist(), strict=True)}
        lit_ends = zip(lit.demand_source.tolist(), lit.demand_target.tolist(), strict=True)
        idle = dict.fromkeys(
            network.pair_name(*ends)
            for ends, rate_gbps in zip(lit_ends, self.inputs.modes.bitrate_gbps[lit.mode], strict=True)
            if not rate_gbps or frozenset(ends) not in listed
        )
        text = f"These lit channels are not restored, since they have no mode or no row of traffic: {listing(idle)}."
        weakening = [found.figures.failure for found in self.findings if found.weakens]
        return [text] * bool(idle) + weakening_warnings(weakening)


def merit_of(
    plan: PlanTables, unrestored_gbps: float = 0.0, weakening: int = 0, spares: float = 0.0
) -> tuple[float, ...]:
    """The larger is the better. With the defaults, the best that restoration could make of this plan."""
    served = (-round(year["unserved_gbps"], 5) for year in plan.summary["by_year"])
    return *served, -round(unrestored_gbps, 5), -weakening, -float(f"{plan.summary['discounted_cost'] + spares:.10g}")


def outcomes_of(history: list[Round]) -> list[Outcome]:
    """One for each layout, the best first; of equals, the earliest."""
    layouts = dict.fromkeys(each.proposal.task.layout for each in history)
    found = [Outcome([each for each in history if each.proposal.task.layout == layout]) for layout in layouts]
    return sorted(found, key=lambda outcome: outcome.merit, reverse=True)


def _figure(cost: float | Array) -> float:
    return float(f"{cost:.12g}")
