"""Chooses one restoration for each failure among those that the rounds have found, so that they share spares well.

This is coordinate descent: each failure in turn takes the restoration that serves most, and then adds least to the
spares that the other failures need anyway. It takes the rounds of one layout of the working lightpaths, and gives the
design with its restorations and the spare transceivers to buy.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.prices import Prices
from jesm.costs.ranking import Rank, rank, rank_design
from jesm.model.design import Channels
from jesm.model.findings import CUT_OFF, FailureResult
from jesm.planning.restoration.records import Round
from jesm.planning.restoration.spares import Shortages, SparesPool


class Selection:
    """This holds the best restoration results of the failures, for one layout of the working lightpaths.

    Until it `is_complete`, some failures have none, and its rank is the best that it could still have.
    """

    def __init__(self, rounds: list[Round], pool: SparesPool, prices: Prices) -> None:
        self.rounds, self.proposal, self.pool = rounds, rounds[0].proposal, pool
        offers = [(result, design) for each in rounds for design in each.restored for result in design.failures]
        offers.sort(key=lambda offer: offer[0].number)  # however the failures were shared among jobs
        chosen = dict(sorted({result.number: (result, design) for result, design in reversed(offers)}.items()))
        self.shortages = Shortages(pool, (result for result, _ in chosen.values()))
        for result, design in 2 * offers:  # the second time with what the first has changed
            if result is not (present := chosen[result.number][0]):
                others = self.shortages.of_others(result.number)
                if self._ranks(result, others) > self._ranks(present, others):
                    chosen[result.number] = result, design
                    self.shortages.replace(result)
        self.lacking, self.results = self.shortages.largest, tuple(result for result, _ in chosen.values())
        self.is_complete = len(chosen) == len(self.proposal.order)
        tables = {number: design.restorations for number, (_, design) in chosen.items()}
        restorations = [table.where(table.failure == number) for number, table in tables.items() if table]
        self.design = replace(
            rounds[0].restored[0],
            restorations=reduce(Channels.then, restorations),
            failures=self.results,
            spares=pool.bought(self.lacking),
        )
        self.rank = rank_design(self.design, prices)

    def _ranks(self, result: FailureResult, others: Array) -> list[Rank]:
        """Rank a restoration together with the other failures' shortages, and then by itself to break ties."""
        own = self.pool.unpacked(result.lacking)
        prices = self.pool.price(np.array([np.maximum(own, others), own])).round(9)
        return [rank(unrestored_gbps=result.unserved_gbps, cost=price) for price in prices]

    @property
    def could_restore_more(self) -> bool:
        """Tell whether some demand is unrestored although fibres still join its ends."""
        return any(each.cause != CUT_OFF for result in self.results for each in result.unrestored)


def selections_of(history: list[Round], prices: Prices) -> list[Selection]:
    """Make the selection of each layout, and sort them with the best first. Of equals, the earliest comes first."""
    pool, layouts = SparesPool(prices.inputs, prices.settings), dict.fromkeys(each.proposal.layout for each in history)
    found = [Selection([each for each in history if each.proposal.layout == own], pool, prices) for own in layouts]
    return sorted(found, key=lambda selection: (selection.is_complete, selection.rank), reverse=True)
