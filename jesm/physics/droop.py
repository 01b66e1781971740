"""Signal droop: a ROADM levels a channel's signal and noise together, so the noise so far takes the signal's place.

The links' noise then compounds, as 1 + NSR = Π(1 + the link's NSR), which is more than its sum.
"""

import numpy as np

from jesm.base.arrays import Array

_HOPELESS = 100.0  # nepers; more would only overflow


def growth(lightpath: Array, link_nsr: Array, count: int) -> Array:
    """[lightpath]: its compounded NSR over the sum, from a row for each of its links."""
    compounded = np.expm1(np.minimum(np.bincount(lightpath, np.log1p(link_nsr), count), _HOPELESS))
    return np.maximum(compounded / np.maximum(np.bincount(lightpath, link_nsr, count), 1e-300), 1.0)


def safe_sum(nsr: Array, links: Array) -> Array:
    """The largest sum over so many links that cannot compound to more than `nsr`. Equal links compound most."""
    return links * np.expm1(np.log1p(nsr) / links)
