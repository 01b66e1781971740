"""This module models signal droop: a ROADM levels signal and noise together, so noise displaces signal power.

The links' noise-to-signal ratios (NSR) then compound, as 1 + NSR = Π(1 + the link's NSR), which is more than their sum.
"""

import numpy as np

from jesm.base.arrays import Array

_MAX_NEPERS = 100.0  # more would only overflow


def growth(lightpath: Array, link_nsr: Array, count: int) -> Array:
    """Return each lightpath's compounded NSR divided by its summed NSR. The inputs have a row for each of its links."""
    compounded = np.expm1(np.minimum(np.bincount(lightpath, np.log1p(link_nsr), count), _MAX_NEPERS))
    return np.maximum(compounded / np.maximum(np.bincount(lightpath, link_nsr, count), 1e-300), 1.0)


def safe_sum(nsr: Array, links: Array) -> Array:
    """Return the largest summed NSR of so many links that cannot compound to more than `nsr`.

    Equal links compound most.
    """
    return links * np.expm1(np.log1p(nsr) / links)
