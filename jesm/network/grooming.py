"""Where traffic may change lightpaths, which demands may, and what whole clients take."""

from typing import Any

import numpy as np

from jesm.base.arrays import Array
from jesm.network.inputs import Inputs, Traffic
from jesm.network.risks import chosen_sites, protected_rows
from jesm.network.topology import Nodes
from jesm.settings import Settings

_ROUNDING = 1e-9  # of a client


def stops_of(nodes: Nodes, traffic: Traffic, settings: Settings) -> Array:
    """The nodes at which a flow may start, end or change lightpaths."""
    return np.union1d(np.flatnonzero(chosen_sites(nodes, settings.grooming)), [traffic.source, traffic.target])


def direct_rows(traffic: Traffic, settings: Settings) -> Array:
    """[row of the traffic]: whether it must stay on one connection. No backup spares a flow the failure of a stop."""
    return (traffic.rules != "") | (protected_rows(traffic, settings) & (settings.protection == "node"))


def taken_gbps(demand_gbps: Array, settings: Settings) -> Array:
    """A client that is partly filled takes the room of a whole one."""
    if (client_gbps := settings.client_gbps) is None:
        return demand_gbps
    return np.maximum(np.ceil(demand_gbps / client_gbps - _ROUNDING), demand_gbps > 0) * client_gbps


def held_gbps(rate_gbps: Any, settings: Settings) -> Any:
    """No client is split between two connections."""
    if (client_gbps := settings.client_gbps) is None:
        return rate_gbps
    return np.floor(rate_gbps / client_gbps + _ROUNDING) * client_gbps


def for_lightpaths(inputs: Inputs, settings: Settings) -> Settings:
    """With the budget that is left for them."""
    if settings.budget is None or not inputs.reserved_cost:
        return settings
    return settings.model_copy(update={"budget": settings.budget - inputs.reserved_cost})
