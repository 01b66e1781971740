"""This module models what nodes do to a lightpath: add/drop noise, PMD, PDL, and a power below the ROADM's target.

Noise is a noise-to-signal ratio (NSR) per GBd of the signal. The `least_` methods give lower bounds for any route.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged, db, undb
from jesm.model.line_design import TRANSCEIVER, Turns
from jesm.model.topology import Network, Spans
from jesm.settings import SLOT_GHZ, Settings


class PlainNodes:
    """These are the nodes of a plain line, whose amplifiers restore the launch power.

    A ROADM's loss, PMD and PDL are part of the link that leaves it. Only the last node's are left to add.
    """

    def __init__(self, network: Network, spans: Spans, settings: Settings) -> None:
        self.links, osnr_db = network.links, network.nodes.add_drop_osnr_db
        osnr_db = np.where(np.isnan(osnr_db), settings.add_drop_osnr_db, osnr_db)
        self.half_nsr = np.zeros(len(osnr_db)) if settings.physics == "paper" else undb(-osnr_db) / SLOT_GHZ / 2
        self.of_node = np.zeros((len(osnr_db), 2))
        squares = np.column_stack([spans.pmd_ps**2, spans.pdl_db**2])
        link = spans.link[spans.node]
        np.maximum.at(self.of_node, self.links.source[link], squares[spans.node])
        if not network.summed_noise:  # where no link leaves, the ROADM is taken to be like the one before it
            ends = ~np.isin(self.links.target[link], self.links.source)
            np.maximum.at(self.of_node, self.links.target[link[ends]], squares[spans.node][ends])

    def nsr_per_gbd(self, routes: Ragged) -> Array:
        """Return each route's NSR per GBd, which is half of each end node's add/drop noise."""
        return self.half_nsr[self.links.source[routes.firsts]] + self.half_nsr[self.links.target[routes.lasts]]

    def least_nsr_per_gbd(self) -> tuple[Array, Array]:
        """Return for each node the least noise of adding a lightpath there, and of dropping one."""
        return self.half_nsr, self.half_nsr

    def least_impairments(self) -> tuple[Array, Array]:
        """Return the least PMD² and PDL² that entering each link adds, and the least that dropping adds anywhere."""
        return np.zeros((len(self.links.source), 2)), self.of_node[self.links.target].min(axis=0)

    def impairments(self, routes: Ragged) -> Array:
        """Return the PMD² and PDL² that the nodes add, by [route, 2]."""
        return self.of_node[self.links.target[routes.lasts]]

    def can_fall_short(self, tx_power_dbm: Array, launch_dbm: Array) -> bool:
        return False


class DesignedNodes:
    """These are the nodes of a line with set gains. Each turn, or path through a ROADM, has its own figures."""

    def __init__(self, network: Network, turns: Turns, arrival_db: Array) -> None:
        self.network, self.turns, self.arrival_db = network, turns, arrival_db
        self._turns = np.full((len(arrival_db) + 1,) * 2, len(turns.to_link), dtype=np.int32)
        self._turns[turns.from_link + 1, turns.to_link + 1] = np.arange(len(turns.to_link))
        # The last entries stand for a site with no ROADM.
        self.nsr = np.append(undb(-turns.osnr_db) / SLOT_GHZ, 0.0)
        self.squares = np.vstack([np.column_stack([turns.pmd_ps**2, turns.pdl_db**2]), [0.0, 0.0]])
        self.loss_db = np.append(turns.loss_db, -np.inf)
        self.tx_power_dbm = np.append(turns.tx_power_dbm, np.nan)
        self.target_db = np.append(turns.target_db, np.inf)
        self.needed_db = arrival_db[turns.to_link, 0] + turns.loss_db  # input level that meets the target
        express = (turns.from_link != TRANSCEIVER) & (turns.to_link != TRANSCEIVER)
        self.arrives_weak = bool((express & (arrival_db[turns.from_link, 1] < self.needed_db - 1e-6)).any())

    def _turn(self, from_link: Array, to_link: Array) -> Array:
        """Look up the turn between each two links. Where there is no ROADM, return the index after the last turn."""
        return self._turns[from_link + 1, to_link + 1]

    def _entered(self, routes: Ragged) -> Ragged:
        """Return the turn into each link of each route."""
        before = np.roll(routes.values, 1)
        before[routes.start[:-1]] = TRANSCEIVER
        return Ragged(routes.start, self._turn(before, routes.values))

    def _dropped(self, routes: Ragged) -> Array:
        return self._turn(routes.lasts, np.full(len(routes.lasts), TRANSCEIVER))

    def _total(self, routes: Ragged, per_turn: Array) -> Array:
        return self._entered(routes).total(per_turn) + per_turn[self._dropped(routes)]

    def nsr_per_gbd(self, routes: Ragged) -> Array:
        return self._total(routes, self.nsr)

    def least_nsr_per_gbd(self) -> tuple[Array, Array]:
        links, link = self.network.links, np.arange(len(self.arrival_db))
        outside, (added, dropped) = np.full(len(link), TRANSCEIVER), np.ones((2, len(self.network.nodes.name)))
        np.minimum.at(added, links.source, self.nsr[self._turn(outside, link)])
        np.minimum.at(dropped, links.target, self.nsr[self._turn(link, outside)])
        return added, dropped

    def least_impairments(self) -> tuple[Array, Array]:
        link, into = np.arange(len(self.arrival_db)), self.turns.to_link != TRANSCEIVER
        outside = np.full(len(link), TRANSCEIVER)
        entering = self.squares[self._turn(outside, link)]
        np.minimum.at(entering, self.turns.to_link[into], self.squares[:-1][into])
        return entering, self.squares[self._turn(link, outside)].min(axis=0)

    def impairments(self, routes: Ragged) -> Array:
        return self._total(routes, self.squares)

    def _sent_db(self, turn: Array, tx_power_dbm: Array, launch_dbm: Array) -> Array:
        sent_dbm = np.where(np.isnan(tx_power_dbm), self.tx_power_dbm[turn], tx_power_dbm)
        return np.where(np.isnan(sent_dbm), 0.0, sent_dbm - launch_dbm)

    def sent_db(self, routes: Ragged, tx_power_dbm: Array, launch_dbm: Array) -> Array:
        """Return each transmitter's power relative to its launch power. `tx_power_dbm` is the mode's own, or NaN."""
        return self._sent_db(
            self._turn(np.full(len(routes.firsts), TRANSCEIVER), routes.firsts), tx_power_dbm, launch_dbm
        )

    def can_fall_short(self, tx_power_dbm: Array, launch_dbm: Array) -> bool:
        """Tell whether any of these transmitters, at its launch power, could enter a link below the planned power."""
        added = np.flatnonzero(self.turns.from_link == TRANSCEIVER)[:, None]
        too_weak = self._sent_db(added, tx_power_dbm, launch_dbm) < self.needed_db[added] - 1e-6
        return self.arrives_weak or bool(too_weak.any())

    def entering(self, routes: Ragged, leaving: Array, sent_db: Array) -> Array:
        """Return the fraction of its planned power with which a lightpath enters each link of its route.

        A ROADM can only attenuate, so light that arrives too weak leaves below its target, and stays as far below
        along the link. `leaving` is the power at each link's end, over the launch power.
        """
        arriving = np.roll(leaving, 1)
        arriving[routes.start[:-1]] = undb(sent_db)
        needed = undb(self.arrival_db[routes.values, 0] + self.loss_db[self._entered(routes).values])
        return np.clip(arriving / np.maximum(needed, 1e-300), 1e-10, 1.0)

    def shortfall(self, routes: Ragged, sent_db: Array) -> Array:
        """Return the least and the most of `entering` over the band, by [hop, 2], for lightpaths not yet placed."""
        short_db = np.zeros((len(routes.values), 2))
        needed_db = self.arrival_db[routes.values, 0] + self.loss_db[self._entered(routes).values]
        for position in range(routes.lengths.max(initial=0)):
            hop = routes.start[:-1][routes.lengths > position] + position
            arriving_db = (
                self.arrival_db[routes.values[hop - 1], 1:] - short_db[hop - 1] if position else sent_db[:, None]
            )
            short_db[hop] = np.maximum(0.0, needed_db[hop, None] - arriving_db)
        return undb(-np.minimum(short_db, 100.0))

    def received_db(self, routes: Ragged, leaving: Array) -> Array:
        """Return each received power relative to the launch power. `leaving` is that ratio at the last link's end."""
        turn = self._dropped(routes)
        arriving_db = db(np.maximum(leaving, 1e-30))
        return np.minimum(self.target_db[turn], arriving_db - np.maximum(self.loss_db[turn], 0.0))
