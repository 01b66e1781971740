"""This module gives the sizes of client signals, which cannot be split between connections, and rounds to them."""

from typing import Any

import numpy as np

from jesm.base.arrays import Array
from jesm.model.inputs import Traffic
from jesm.model.rules import rules_of
from jesm.settings import Settings

_ROUNDING = 1e-9  # of a client


def has_own_sizes(traffic: Traffic) -> bool:
    """Tell whether some demands have another size of client than the setting's, which is then one of their rules."""
    return any('"client_gbps":' in text and rules_of(text).client_gbps for text in traffic.rules[traffic.rules != ""])


def client_sizes(traffic: Traffic, settings: Settings) -> Array:
    """Return each demand's size of client in Gb/s, or 0 where the demand splits freely."""
    sizes = np.full(len(traffic.rules), settings.client_gbps or 0.0)
    for row in np.flatnonzero(traffic.rules != "").tolist():
        sizes[row] = rules_of(traffic.rules[row]).client_gbps or sizes[row]
    return sizes


def taken_gbps(demand_gbps: Any, client_gbps: Any) -> Any:
    """Round up to whole clients, since one that is partly filled takes the room of a full one."""
    if not np.any(client_gbps):
        return demand_gbps
    clients = np.maximum(np.ceil(demand_gbps / _or_one(client_gbps) - _ROUNDING), demand_gbps > 0)
    return np.where(client_gbps > 0, clients * client_gbps, demand_gbps)[()]


def held_gbps(rate_gbps: Any, client_gbps: Any) -> Any:
    """Round down to whole clients. A size of None or 0 leaves the rate as it is."""
    if not np.count_nonzero(client_gbps):
        return rate_gbps
    clients = np.floor(rate_gbps / _or_one(client_gbps) + _ROUNDING)
    return np.where(client_gbps > 0, clients * client_gbps, rate_gbps)[()]


def _or_one(client_gbps: Any) -> Any:
    return np.where(client_gbps > 0, client_gbps, 1.0)


def nested_sizes(largest_gbps: float, sizes: set[float]) -> set[float]:
    """Choose among `sizes` those that pack into clients of the largest with no waste: each divides the one before."""
    nested = [largest_gbps]
    for size in sorted(sizes, reverse=True):
        if 0 < size < nested[-1] and np.isclose(held_gbps(nested[-1], size), nested[-1], rtol=1e-9):
            nested.append(size)
    return {*nested, 0.0}
