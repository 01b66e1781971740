"""These tables describe a line system whose gains and power levels are set, as GNPy's design leaves it."""

from dataclasses import dataclass, field

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged

LOSS, FIBRE, AMPLIFIER = 0, 1, 2
TRANSCEIVER = -1  # in place of a link, where a lightpath is added or dropped


@dataclass(frozen=True)
class Curves:
    """Curves are sampled functions, interpolated linearly. Past its ends a curve keeps its last value."""

    x: Ragged
    y: Ragged

    def at(self, x: Array) -> Array:
        """Evaluate every curve at these points, by [curve, point]."""
        return np.array([np.interp(x, self.x.row(curve), self.y.row(curve)) for curve in range(len(self.x.lengths))])


@dataclass(frozen=True)
class Elements(Columns):
    """This table lists each link's elements in order. Each row is a loss, then a fibre or an amplifier, then a loss.

    A link's first row takes a lightpath from its launch power to its level behind the ROADM. A multiband amplifier is
    a row for each band, all at one `site`. Light outside a row's range passes that row untouched, but it must be
    within the range of some row of every site.
    """

    link: Array
    site: Array
    name: Array
    kind: Array
    low_thz: Array
    high_thz: Array
    loss_in_db: Array
    loss_out_db: Array
    length_km: Array
    gain_db: Array
    tilt_db: Array  # from `high_thz` to `low_thz`
    output_max_dbm: Array
    pmd_ps: Array
    pdl_db: Array
    # These are indices into `Curves`, of functions of the frequency in THz:
    attenuation_db_per_km: Array
    dispersion_ps_per_nm_km: Array
    beta2_ps2_per_km: Array
    gamma_per_w_km: Array
    gain_ripple_db: Array
    tilt_shape: Array  # how the gain at each frequency follows a change of the pump
    noise_ripple_db: Array
    # This is the index of a function of the mean input power in 50 GHz, in dBm:
    noise_figure_db: Array


@dataclass(frozen=True)
class Turns(Columns):
    """A turn is a path through a ROADM, or out of a transceiver that has none. Rows are sorted by their two links."""

    from_link: Array
    to_link: Array
    osnr_db: Array
    pmd_ps: Array
    pdl_db: Array
    loss_db: Array  # the least loss, to which the ROADM can only add attenuation
    # Where a lightpath is added: the power of a transmitter whose mode states none. NaN: its launch power.
    tx_power_dbm: Array = field(metadata={"absent": np.nan})
    # Where it is dropped: the ROADM's target power, relative to the launch power.
    target_db: Array = field(metadata={"absent": np.inf})


@dataclass(frozen=True)
class LineDesign:
    elements: Elements
    curves: Curves
    turns: Turns
    psd_uw_per_ghz: float  # that it was designed for
    files: str  # JSON of the user's GNPy documents, for GNPy to check the plan on
