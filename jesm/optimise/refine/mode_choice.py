"""This compiled kernel chooses a mode for each connection, so that each node pair's rates add up to its need.

For each pair that is a multiple-choice knapsack problem. It is solved approximately, by a greedy method with exchanges
that starts from the present modes.
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.base.compiled import kernel


@kernel
def choose_modes(pair_start: Array, members: Array, rate: Array, cost: Array, need: Array, choice: Array) -> None:
    """Change `choice` so that each pair's rates cover its need at a low total `cost[connection, choice]`.

    A choice is an index into the connection's feasible modes, which rise in `rate`. Pair d's connections are
    `members[pair_start[d] : pair_start[d + 1]]`. Step up where a Gb/s is cheapest, step down where the surplus allows,
    and then trade a step down for a step up.
    """
    choices = rate.shape[1]
    for d in range(len(need)):
        group = members[pair_start[d] : pair_start[d + 1]]
        surplus = 1e-9 - need[d]
        for p in group:
            surplus += rate[p, choice[p]]
        for _ in range(len(group) * choices + 1):
            down, saving = -1, 0.0
            if surplus >= 0:
                for fitting in (True, False):
                    for p in group:
                        j = choice[p]
                        if j > 0 and (rate[p, j] - rate[p, j - 1] <= surplus or not fitting):
                            value = cost[p, j] - cost[p, j - 1]
                            if value > saving or (down < 0 and rate[p, j] == rate[p, j - 1]):
                                down, saving = p, value
                    if down >= 0:
                        break
                if down < 0:
                    break
                surplus -= rate[down, choice[down]] - rate[down, choice[down] - 1]
                choice[down] -= 1
                if surplus >= 0:
                    continue
            up, to, price = -1, 0, np.inf
            for p in group:
                for j in range(choice[p] + 1, choices):
                    gain = min(rate[p, j] - rate[p, choice[p]], -surplus)
                    if p != down and gain > 0 and (down < 0 or gain >= -surplus):
                        value = (cost[p, j] - cost[p, choice[p]]) / gain
                        if value < price:
                            up, to, price = p, j, value
                        break
            if down >= 0 and not price * -surplus < 0.999 * saving:
                choice[down] += 1
                break
            if up < 0:
                break
            surplus += rate[up, to] - rate[up, choice[up]]
            choice[up] = to
