"""This module presents the network to the optimisers, as it is before any route is chosen.

It gathers the physics, the offered modes, the channels in service (*lit* ones), the open slots and the launch power. A
carrier is a class of modes with one baud rate, width and band. Noise is a noise-to-signal ratio (NSR), and G is the
launch power spectral density (PSD).
"""

from copy import copy
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, Ragged, common_divisor
from jesm.costs.bill import Equipped
from jesm.costs.prices import Prices
from jesm.model.band import room
from jesm.model.design import Channels
from jesm.model.inputs import Inputs
from jesm.model.risks import chosen_sites
from jesm.optimise.case.grid import Grid
from jesm.optimise.case.lit import LitState
from jesm.optimise.case.power import Power
from jesm.optimise.case.tunings import tune
from jesm.physics.margin import worst_xci
from jesm.physics.snr import Physics
from jesm.physics.tilts import by_band, extreme_tilts
from jesm.settings import Settings


class LineSystem:
    """The noise tables of a line system are by [link, carrier], at the noisier edge of the carrier's band."""

    def __init__(
        self, inputs: Inputs, settings: Settings, psd: float | None = None, offered: Array | None = None
    ) -> None:
        """`psd` replaces the one that `psd_uw_per_ghz: auto` starts from, and `offered` the modes that are on offer."""
        self.inputs, self.settings = inputs, settings
        self.physics = physics = Physics(inputs, settings)
        self.prices = Prices(inputs, settings)
        self.modes, self.carriers = tune(physics, self.prices, inputs.modes.offered if offered is None else offered)
        self.switch_price = (1 + settings.bidirectional) * self.prices.in_search(self.prices.switch)
        self.unit_gbps = common_divisor(self.modes.bitrate_gbps)
        self.regenerator_sites = chosen_sites(inputs.network.nodes, settings.regenerators)
        self.lit = LitState.of(physics)
        self.grid = Grid(physics, self.carriers, self.lit)
        self.more_pairs = np.zeros(len(self.grid.cable), dtype=np.int64)  # that a proof must allow beside each link
        worst = worst_xci(physics.medium, physics.carriers, physics.band.slots)
        self.power = Power(physics, self.grid, self.lit, worst, psd)
        self.worst_xci, self.sci = worst[:, self.carriers.shape], physics.medium.sci[:, self.carriers.shape]

    def after_failure(self, inputs: Inputs, failed: Array, held_db: Array) -> "LineSystem":
        """Copy the line system without the failed links, for other traffic and with the survivors lit.

        `held_db` is as in `LitState.of`.
        """
        line_system = copy(self)
        line_system.inputs, line_system.physics = inputs, self.physics.with_inputs(inputs)
        line_system.lit = LitState.of(line_system.physics, held_db)
        line_system.grid = Grid(line_system.physics, self.carriers, line_system.lit)
        line_system.power = Power(
            line_system.physics, line_system.grid, line_system.lit, self.worst_xci, self.power.psd
        )
        line_system.extremes, line_system.carries = self.extremes, self.carries.copy()
        line_system.carries[failed] = False
        line_system.lit_equipment = None  # a restoration buys no lightpath
        return line_system

    @property
    def empty_slots(self) -> Array:
        """Mark the slots that a pair which is added beside each link would have, by [link, slot]."""
        return self.physics.band.in_whole_channels(self.grid.passband & self.physics.band.within_load)

    @property
    def chooses_psd(self) -> bool:
        """Tell whether JESM chooses the uniform PSD. A proof that a pair is out of reach must then hold at any PSD."""
        return self.settings.power == "uniform" and self.settings.psd_uw_per_ghz == "auto"

    def connection_prices(self, mode: Ragged, backup: Array) -> Array:
        """Return the marginal price of each connection, from the modes of its lightpaths and their roles."""
        modes, prices = self.modes, self.prices
        if prices.counts_only_modes:
            return mode.total(modes.price)
        continues = np.diff(2 * mode.owners + backup) == 0  # the next lightpath is of the same path
        regenerated_ends = np.append(continues, 0)[: len(backup)] + np.append(0, continues)[: len(backup)]
        each = prices.marginal(modes.band[mode.values], modes.listed[mode.values], regenerated_ends, backup > 0)
        return (1 + self.settings.bidirectional) * mode.sums(each)

    def thresholds_db(self, routes: Ragged) -> Array:
        """Return the SNR that a search must find at the uniform PSD, by [route, mode]."""
        physics, modes = self.physics, self.modes
        if not physics.correction:
            return physics.thresholds_db(routes, self.power.psd)[:, modes.listed]
        by_band = [physics.thresholds_db(routes, self.power.psd, band) for band in range(len(physics.band.names))]
        return np.stack(by_band, axis=1)[:, modes.band, modes.listed]

    @cached_property
    def lit_equipment(self) -> Equipped | None:
        """Describe the lit channels for a bill with a price table, which may find room in their add/drop modules."""
        lit = self.inputs.before_retuning or self.inputs.lit
        if self.prices.table is None or not len(lit.mode):
            return None
        return Equipped.of(Channels.new(lit, self.lit.first_slot, np.full(len(lit.mode), -1)), self.prices)

    @cached_property
    def carries(self) -> Array:
        """Tell whether a link's equipment passes a carrier anywhere.

        A band that is merely too narrow does not count.
        """
        physics, carriers = self.physics, self.carriers
        passband = physics.allowed.passband & physics.allowed.passband[self.grid.other_way]
        columns = []
        for low, high, slots, band in zip(
            carriers.low_slot, carriers.high_slot, carriers.slots, carriers.band, strict=True
        ):
            wanted = min(slots, max(1, int(np.diff(physics.band.edges[band])[0])))
            columns.append(room(passband[:, low:high]).max(axis=1, initial=0) >= wanted)
        return np.column_stack(columns)

    @cached_property
    def extremes(self) -> tuple[Array, Array, Array]:
        """Return the ASE under the best load and under the worst, and the most SCI plus XCI per unit G²."""
        physics, band = self.physics, self.carriers.band
        ase, nli = [], []
        for tilt in extreme_tilts(physics, self.power.psd):
            ase.append(by_band(physics, tilt.ase, "max"))
            nli.append(by_band(physics, tilt.received, "max") * by_band(physics, tilt.emitted, "max"))
        base = physics.medium.ase[:, None]
        worst_nli = (self.sci + self.worst_xci) * np.max(nli, axis=0)[:, band]
        return base * np.min(ase, axis=0)[:, band], base * np.max(ase, axis=0)[:, band], worst_nli

    @property
    def worst_case_noise(self) -> Array:
        """Return the NSR under the worst load, at the uniform PSD."""
        _, ase, nli = self.extremes
        return ase / self.power.psd + nli * self.power.psd**2
