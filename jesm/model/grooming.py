"""This module says at which nodes traffic may change lightpaths (grooming), and which demands may do so."""

import numpy as np

from jesm.base.arrays import Array
from jesm.model.inputs import Traffic
from jesm.model.risks import chosen_sites, protected_rows
from jesm.model.topology import Nodes
from jesm.settings import Settings


def stops_of(nodes: Nodes, traffic: Traffic, settings: Settings) -> Array:
    """Return the grooming nodes and the demands' ends: all nodes where a flow may start, end or change lightpaths."""
    return np.union1d(np.flatnonzero(chosen_sites(nodes, settings.grooming)), [traffic.source, traffic.target])


def direct_rows(traffic: Traffic, settings: Settings) -> Array:
    """Mark the demands that must stay on one connection from end to end.

    Those are the demands with rules, and those with node protection, since no backup path protects a flow against the
    failure of its grooming node.
    """
    return (traffic.rules != "") | (protected_rows(traffic, settings) & (settings.protection == "node"))
