"""The optimum of a tiny forecast: the exhaustive model of its last year, with a count of connections for each year."""

import random

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.exhaustive import Optimum, seeded


def seeded_forecast(seed, **kind):
    """Three years, in which a demand may grow, appear late or shrink."""
    tiny, chance = seeded(seed, objective="cost", discount_rate=0.3, **kind), random.Random(seed)
    parts = {pair: chance.choice([(0.2, 0.5), (0.3, 0.3), (0, 0.4), (0, 0), (1, 1.6)]) for pair in tiny.demands}
    tiny.earlier = tuple({pair: gbps * parts[pair][turn] for pair, gbps in tiny.demands.items()} for turn in (0, 1))
    return tiny


class YearsOptimum:
    def __init__(self, tiny):
        last, self.years = Optimum(tiny), [*tiny.earlier, tiny.demands]
        count, demands = len(last.connections), len(tiny.demands)
        self.size = last.size + len(self.years) * (count + demands)
        added = np.eye(self.size)[last.size :].reshape(len(self.years), count + demands, self.size)
        bought, self.served = added[:, :count], added[:, count:]
        self.whole = self.served.sum(axis=(0, 1)) == 0
        self.whole[last.size - demands - 1 : last.size] = False
        self.rules = [(np.pad(row, (0, self.size - last.size)), low, high) for row, low, high in last.rules]
        self.rules += [(row, 0, 0) for row in bought.sum(axis=0) - np.eye(count, self.size)]
        for turn, asked in enumerate(self.years):
            for (ends, gbps), served in zip(asked.items(), self.served[turn], strict=True):
                capacity = last.capacity[last._pair(ends)][:count] @ bought[: turn + 1].sum(axis=0)
                self.rules += [(served - capacity, -np.inf, last.lit_gbps[ends]), (served, 0, gbps)]
        rate = tiny.settings["discount_rate"]
        self.cost = sum(last.cost[:count] @ own / (1 + rate) ** turn for turn, own in enumerate(bought))

    def _least(self, aim, *more):
        rules = LinearConstraint(*map(np.array, zip(*self.rules, *more, strict=True)))
        found = milp(aim, constraints=rules, integrality=self.whole, bounds=Bounds(0), options={"mip_rel_gap": 0})
        assert found.success, found.message
        return found.fun

    def unserved_and_cost(self):
        """Each year's unserved Gb/s in turn, and then the discounted cost."""
        kept, unserved = [], []
        for asked, served in zip(self.years, self.served.sum(axis=1), strict=True):
            most = -self._least(-served, *kept)
            kept.append((served, most - 1e-4, np.inf))
            unserved.append(sum(asked.values()) - most)
        return [*unserved, self._least(self.cost, *kept)]

    def cost_of_serving(self, gbps_by_year):
        wanted = zip(self.served.reshape(-1, self.size), np.ravel(gbps_by_year), strict=True)
        return self._least(self.cost, *((row, gbps - 1e-4, np.inf) for row, gbps in wanted))
