"""This module repeats each offered mode for each band and size of client, so that a choice of mode also fixes those."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array
from jesm.costs.prices import Prices
from jesm.model.clients import client_sizes, has_own_sizes, held_gbps
from jesm.physics.snr import Physics


@dataclass(frozen=True)
class TunedCarriers:
    """A carrier is a class of modes that can replace each other without moving the lightpath."""

    baud_gbd: Array
    slots: Array
    band: Array
    low_slot: Array  # the window that it can be tuned over
    high_slot: Array
    shape: Array  # its row among the carriers of the physics
    listed: Array  # one of its modes in the mode table. They all send and receive the same powers.


@dataclass(frozen=True)
class TunedModes:
    """This is the optimisers' mode table. It has a row for each offered mode, band and size of client."""

    listed: Array  # its row in the mode table
    band: Array
    client_gbps: Array  # the size of the clients that it is for, or 0
    carrier: Array
    baud_gbd: Array
    slots: Array
    bitrate_gbps: Array  # in whole clients
    threshold_db: Array
    # These are for both directions with `bidirectional`.
    price: Array  # the marginal price of a connection of one lightpath
    least_price: Array  # what no lightpath costs less than, for the floor
    ends_price: Array  # what a connection that starts or ends in this mode pays beside that


def tune(physics: Physics, prices: Prices, is_offered: Array) -> tuple[TunedModes, TunedCarriers]:
    """Build the optimisers' tables of modes and of carriers."""
    modes, edges = physics.inputs.modes, physics.band.edges
    sizes = np.array([physics.settings.client_gbps or 0.0])
    if has_own_sizes(physics.inputs.traffic):  # size 0 is for the bounds and the restorations, which see no sizes
        sizes = np.union1d(client_sizes(physics.inputs.traffic, physics.settings), [0.0])
    size, offered = np.nonzero([is_offered & (held_gbps(modes.bitrate_gbps, own) > 0) for own in sizes])
    bands = np.argsort(np.arange(len(edges)) != physics.band.first_choice, kind="stable")  # ties go to the first
    listed, band = np.tile(offered, len(edges)), np.repeat(bands, len(offered))
    client_gbps = np.tile(sizes[size], len(edges))
    low, high = np.clip(physics.allowed.tuning[band, listed], edges[band, :1], edges[band, 1:]).T
    step = physics.band.channel_slots
    low, high = low + -low % step, np.maximum(high - high % step, low + -low % step)
    powers = np.nan_to_num([modes.tx_power_dbm, modes.rx_low_dbm, modes.rx_high_dbm, modes.rx_osnr_db], nan=1e9)
    optics = np.unique(powers.T, axis=0, return_inverse=True)[1].ravel()
    keys = np.column_stack(
        [band, physics.carriers.of_mode[listed], low, high, optics[listed], np.tile(size, len(edges))]
    )
    kinds, first, carrier = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    carrier_band, shape, low, high, *_ = kinds.T.copy()
    directions, (lightpath_price, ends_price) = (
        1.0 + physics.settings.bidirectional,
        map(prices.in_search, prices.least),
    )
    return (
        TunedModes(
            listed=listed,
            band=band,
            client_gbps=client_gbps,
            carrier=carrier.ravel(),
            baud_gbd=modes.baud_gbd[listed],
            slots=modes.slots[listed],
            bitrate_gbps=held_gbps(modes.bitrate_gbps[listed].astype(float), client_gbps),
            threshold_db=modes.threshold_db[listed],
            price=directions * prices.marginal(band, listed),
            least_price=directions * lightpath_price[band, listed],
            ends_price=directions * ends_price[listed],
        ),
        TunedCarriers(
            physics.carriers.baud_gbd[shape],
            physics.carriers.slots[shape],
            carrier_band,
            low,
            high,
            shape,
            listed[first],
        ),
    )
