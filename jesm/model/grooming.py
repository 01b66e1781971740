"""Where traffic may change lightpaths, and which demands may."""

import numpy as np

from jesm.base.arrays import Array
from jesm.model.inputs import Traffic
from jesm.model.risks import chosen_sites, protected_rows
from jesm.model.topology import Nodes
from jesm.settings import Settings


def stops_of(nodes: Nodes, traffic: Traffic, settings: Settings) -> Array:
    """The nodes at which a flow may start, end or change lightpaths."""
    return np.union1d(np.flatnonzero(chosen_sites(nodes, settings.grooming)), [traffic.source, traffic.target])


def direct_rows(traffic: Traffic, settings: Settings) -> Array:
    """[row of the traffic]: whether it must stay on one connection. No backup spares a flow the failure of a stop."""
    return (traffic.rules != "") | (protected_rows(traffic, settings) & (settings.protection == "node"))
