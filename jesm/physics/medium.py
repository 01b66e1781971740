"""Each link's noise coefficients on the slot grid.

PSDs are per polarisation, in µW/GHz. Frequencies are counted in half slots from the band's start, so a carrier's
centre is `2·first_slot + slots`. Noise is handled as a noise-to-signal ratio (NSR), because those add.
"""

from dataclasses import dataclass

import numpy as np

from jesm.base import limits
from jesm.base.arrays import Array, undb
from jesm.base.errors import InputError
from jesm.network.band import SLOT_THZ, Band
from jesm.network.inputs import Carriers
from jesm.network.topology import Network
from jesm.physics import gn
from jesm.physics.line import losses_db, resolve_spans
from jesm.settings import SLOT_GHZ, Settings

_W_PER_HZ = 1e-15  # one µW/GHz
_HOPELESS_DB = 300.0  # a larger loss would only overflow


@dataclass(frozen=True)
class Medium:
    ase: Array  # [link]: NSR is ase / G
    sci: Array  # [link, carrier]: NSR is sci · G²
    # NSR from a neighbour is strength[link] · xci[profile[link], carrier, its carrier, distance] · its G².
    # Links of one kind of fibre share a profile.
    strength: Array
    profile: Array
    xci: Array
    ase_tilt: Array  # [centre]: factor on the ASE
    nli_tilt: Array  # [centre]: factor on SCI and XCI
    impairments: Array  # [link, 3]: dispersion in ps/nm, PMD² in ps², PDL² in dB²
    drop_impairments: Array  # [link, 3]: the same for the ROADM at the link's end, where a lightpath is dropped

    @classmethod
    def of(cls, network: Network, carriers: Carriers, band: Band, settings: Settings) -> "Medium":
        paper = settings.physics == "paper"
        spans = resolve_spans(network, settings)
        count = len(network.links.source)
        entry_db, gain_db = losses_db(spans)
        ase = gn.ase_w_per_hz(np.minimum(gain_db, _HOPELESS_DB), spans.noise_figure_db, paper) * spans.amplified
        kappa = gn.kappa(spans.gamma_per_w_km, spans.attenuation_db_per_km, spans.length_km, paper)
        kappa = kappa * undb(-2 * entry_db) * _W_PER_HZ**2
        strength = np.bincount(spans.link, kappa, count)

        mixes: list[dict[float, float]] = [{} for _ in range(count)]
        xis = gn.xi_s2(spans.attenuation_db_per_km, spans.beta2_ps2_per_km)
        for link, xi, weight in zip(spans.link.tolist(), xis.tolist(), kappa.tolist(), strict=True):
            if weight > 0:
                mixes[link][xi] = mixes[link].get(xi, 0.0) + weight / strength[link]
        profiles: dict[tuple[tuple[float, float], ...], int] = {}
        keys = (tuple(sorted((xi, round(share, 12)) for xi, share in mix.items())) for mix in mixes)
        profile = np.array([profiles.setdefault(key, len(profiles)) for key in keys], dtype=np.int64)

        half_slots = np.arange(2 * band.slots + 1)
        shape = (len(profiles), len(carriers.slots), len(carriers.slots), len(half_slots))
        if np.prod(shape) > limits.XCI_ENTRIES:
            raise InputError(
                f"{shape[0]} kinds of link, {shape[1]} kinds of carrier and {band.slots} slots need more than "
                f"{limits.XCI_ENTRIES:,} interference coefficients. Choose fewer baud rates with baud_gbd."
            )
        xci = np.zeros(shape)
        baud_hz = carriers.baud_gbd * 1e9
        for mix, index in profiles.items():
            for xi, share in mix:
                offset_hz = half_slots * SLOT_GHZ * 1e9 / 2
                xci[index] += 2 * share * gn.overlap_hz2(xi, offset_hz, baud_hz[:, None, None], baud_hz[:, None])

        ratio = (band.start_thz + half_slots * SLOT_THZ / 2) / gn.REFERENCE_THZ
        tilt = np.ones_like(ratio) if paper else ratio
        dispersion = spans.beta2_ps2_per_km / gn.BETA2_PER_DISPERSION * spans.length_km
        impairments = np.column_stack([dispersion, spans.pmd_ps**2, spans.pdl_db**2])
        of_link, of_node = np.zeros((count, 3)), np.zeros((len(network.nodes.name), 3))
        np.add.at(of_link, spans.link, impairments)
        np.maximum.at(of_node, network.links.source[spans.link[spans.node]], impairments[spans.node])
        return cls(
            ase=np.bincount(spans.link, ase, count) / _W_PER_HZ,
            sci=self_interference(strength, profile, xci) * (not paper),
            strength=strength,
            profile=profile,
            xci=xci,
            ase_tilt=tilt,
            nli_tilt=tilt ** (2 * gn.GAMMA_EXPONENT),
            impairments=of_link,
            drop_impairments=of_node[network.links.target],
        )


def self_interference(strength: Array, profile: Array, xci: Array) -> Array:
    """[link, carrier]: the SCI coefficient, which is half of a carrier's XCI with itself."""
    return strength[:, None] * np.diagonal(xci[..., 0], axis1=1, axis2=2)[profile] / 2
