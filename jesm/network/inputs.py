"""Everything that is read from the user's files."""

from dataclasses import dataclass, field

import numpy as np

from jesm.base.arrays import Array
from jesm.network.topology import Network


@dataclass(frozen=True)
class Traffic:
    """One row for each ordered pair with a positive demand. Only the ratios matter."""

    source: Array
    target: Array
    demand: Array
    protected: Array = field(metadata={"absent": np.nan})  # 1 or 0; NaN: not given


@dataclass(frozen=True)
class Modes:
    name: Array
    baud_gbd: Array
    slots: Array
    bitrate_gbps: Array
    threshold_db: Array  # SNR in the signal band
    tx_osnr_db: Array  # NaN: use the setting
    penalties: Array  # JSON: {"cd_ps_per_nm" | "pmd_ps" | "pdl_db": [[up to, penalty in dB], ...]}
    cost: Array = field(metadata={"absent": 1.0})  # in any one unit


@dataclass(frozen=True)
class Carriers:
    """The distinct (baud rate, width) pairs of a mode table. Interference depends on no more than these."""

    baud_gbd: Array
    slots: Array
    of_mode: Array

    @classmethod
    def of(cls, modes: Modes) -> "Carriers":
        shapes, index = np.unique(np.column_stack([modes.baud_gbd, modes.slots]), axis=0, return_inverse=True)
        return cls(shapes[:, 0], shapes[:, 1].astype(np.int64), index.ravel())


@dataclass(frozen=True)
class Inputs:
    network: Network
    traffic: Traffic
    modes: Modes
    notes: tuple[str, ...]  # what the readers assumed
