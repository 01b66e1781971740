"""This module finds the worst cross-channel interference (XCI) on each link, and the launch power that suits it.

A carrier is a distinct pair of baud rate and width, and G is the launch power spectral density (PSD).
"""

import numpy as np

from jesm.base.arrays import Array
from jesm.model.inputs import Carriers
from jesm.physics.medium import Medium, self_interference


def worst_xci(medium: Medium, carriers: Carriers, slots: int) -> Array:
    """Return the most XCI per unit G², over every position and every filling of the band, by [link, carrier].

    With one kind of carrier that is the middle of a full comb. With several, a knapsack over the slots on each side,
    solved by dynamic programming, finds the worst mix of neighbours.
    """
    own = np.arange(len(carriers.slots))
    side = np.zeros((slots + 1, len(medium.xci), len(own)))  # the most from n slots on one side
    for n in range(1, slots + 1):
        side[n] = side[n - 1]
        for other, width in enumerate(carriers.slots.tolist()):
            if width <= n:
                distance = np.minimum(carriers.slots + 2 * n - width, 2 * slots)
                np.maximum(side[n], side[n - width] + medium.xci[:, own, other, distance], out=side[n])
    worst = np.zeros(side.shape[1:])
    for carrier, width in enumerate(carriers.slots.tolist()):
        below = side[: max(slots - width, 0) + 1, :, carrier]
        worst[:, carrier] = (below + below[::-1]).max(axis=0)
    return medium.strength[:, None] * worst[medium.profile]


def logon_psd(medium: Medium, carriers: Carriers, worst: Array) -> float:
    """Return the LOGON PSD, which is best for a full band of the densest carrier: there NLI is half the ASE.

    LOGON counts SCI, also where the physics otherwise leaves it out. Without any NLI the answer is infinite.
    """
    densest = np.argmax(carriers.baud_gbd / carriers.slots)
    nli = (worst + self_interference(medium.strength, medium.profile, medium.xci))[:, densest].sum()
    return float((medium.ase.sum() / (2 * nli)) ** (1 / 3)) if nli > 0 else np.inf
