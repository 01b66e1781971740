"""This module models a plain line: one whose amplifiers each restore every lightpath's launch power.

Its noise depends on the load only through Raman scattering, under `physics: wideband`. The symbols for that are
explained in raman.py.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.model.band import Band
from jesm.model.topology import Network
from jesm.physics import gn
from jesm.physics.line import W_PER_HZ, Hops, PowerLimit, Response, launch_mw, limits_by_range, raman
from jesm.physics.line.spans import losses_db, resolve_spans
from jesm.settings import SLOT_GHZ, Settings

_MAX_LOSS_DB = 300.0  # a larger loss would only overflow


class PlainLine:
    """This class implements `Line` for a network's table of spans."""

    def __init__(self, network: Network, band: Band, settings: Settings) -> None:
        paper, wideband = settings.physics == "paper", settings.physics == "wideband"
        self.band, self.link_count = band, len(network.links.source)
        self.spans = spans = resolve_spans(network, settings)
        entry_db, gain_db = losses_db(spans)
        span_ase = gn.ase_w_per_hz(np.minimum(gain_db, _MAX_LOSS_DB), spans.noise_figure_db, paper) * spans.amplified
        self.ase = self._by_link(span_ase) / W_PER_HZ
        kappa = gn.kappa(spans.gamma_per_w_km, spans.attenuation_db_per_km, spans.length_km, paper)
        self.fibre_link, self.kappa = spans.link, kappa * undb(-2 * entry_db) * W_PER_HZ**2
        self.xi = gn.xi_s2(spans.attenuation_db_per_km, spans.beta2_ps2_per_km)
        if wideband:
            self.xi = self.xi * gn.short_span_factor(spans.attenuation_db_per_km, spans.length_km)
        dispersion = self._by_link(spans.beta2_ps2_per_km / gn.BETA2_PER_DISPERSION * spans.length_km)
        self.dispersion = np.column_stack([dispersion, dispersion])
        pmd_squared = self._by_link(spans.pmd_ps**2 + spans.amplifier_pmd_ps**2)
        self.impairments = np.column_stack([pmd_squared, self._by_link(spans.pdl_db**2)])

        self.frequency_thz = band.frequencies_thz
        ratio = np.ones(len(self.frequency_thz)) if paper else self.frequency_thz / gn.REFERENCE_THZ
        self.ase_tilt = ratio * undb(band.noisier_db[band.band_at(np.arange(len(ratio)))])
        self.nli_tilt = ratio ** (2 * gn.GAMMA_EXPONENT)
        self.follows_load = wideband and settings.raman_per_w_km_thz > 0
        if self.follows_load:
            self._prepare_raman(settings.raman_per_w_km_thz * undb(-entry_db), span_ase / W_PER_HZ)

    def _by_link(self, per_span: Array) -> Array:
        return np.bincount(self.spans.link, per_span, self.link_count)

    def _prepare_raman(self, slope: Array, span_ase: Array) -> None:
        """Reduce each link's Raman scattering to a few numbers. Fibres between two amplifiers add their gains.

        The ASE needs each amplifier's `C_r·L_eff`. The interference factor is quadratic in the drain, so its mean over
        a link's fibres needs only two moments of `C_r/α`.
        """
        spans = self.spans
        alpha_per_km = 1e3 * gn.alpha_per_m(spans.attenuation_db_per_km)
        amplifier = np.cumsum(spans.amplified) - spans.amplified
        raman_strength = np.bincount(amplifier, slope * raman.effective_km(alpha_per_km, spans.length_km))
        kinds, kind = np.unique(
            np.column_stack([spans.link[spans.amplified], raman_strength]), axis=0, return_inverse=True
        )
        link, self._raman_strength = kinds[:, 0].astype(np.int64), kinds[:, 1]
        self._amplifiers = Ragged.grouped(link, self.link_count)
        self._ase_share = np.bincount(kind.ravel(), span_ase[spans.amplified]) / self.ase[link]
        share = self.kappa / (self._by_link(self.kappa)[spans.link] + 1e-300)
        self._moments = [self._by_link(share * (slope / alpha_per_km) ** order) for order in (1, 2)]

    def _emitted(self, link: Array, offset: Array) -> Array:
        """Return the factor ((2 − drain/α)² + 2)/6 on an interferer's G², multiplied out. `offset` is P·δ, in W·THz."""
        return 1 + (self._moments[1][link] * offset**2 - 4 * self._moments[0][link] * offset) / 6

    def respond(self, hops: Hops) -> Response:
        ase, received = self.ase_tilt[hops.center], self.nli_tilt[hops.center]
        if not self.follows_load or not len(ase):
            return Response(ase, received, np.ones(len(ase)))
        power_w = launch_mw(hops.psd, hops.baud_gbd) / 1e3
        offset = raman.offset_w_thz(hops.link, power_w, self.frequency_thz[hops.center])
        met = self._amplifiers.take(hops.link)
        hop, amplifier = met.owners, met.values
        gain = raman.gain(amplifier, power_w[hop], offset[hop], self._raman_strength[amplifier])
        ase = ase * np.bincount(hop, self._ase_share[amplifier] / gain)
        return Response(ase, received, self._emitted(hops.link, offset))

    def best_case(self, center: Array, least_psd: float, most_psd: float) -> tuple[Array, Array]:
        ase, sci = (np.tile(tilt[center], (self.link_count, 1)) for tilt in (self.ase_tilt, self.nli_tilt))
        if not self.follows_load:
            return ase, sci
        gained, lost = extreme_offsets(self.band, center, most_psd)
        # The scaling that conserves power can only lower a gain.
        least_ase = self._amplifiers.total(
            self._ase_share[:, None] / raman.raw_gain(-gained, self._raman_strength[:, None])
        )
        turning_point = 2 * self._moments[0] / (self._moments[1] + 1e-300)
        links = np.arange(self.link_count)[:, None]
        return ase * least_ase, sci * self._emitted(links, np.minimum(lost, turning_point[:, None]))

    def _windows(self, rows: Array) -> Array:
        ranges = zip(self.spans.low_thz[rows], self.spans.high_thz[rows], strict=True)
        return np.array([self.band.window(*each) for each in ranges], dtype=np.int64).reshape(-1, 2)

    def passband(self) -> Array:
        passed = np.ones((self.link_count, self.band.slots), dtype=bool)
        rows = np.flatnonzero(np.isfinite(self.spans.low_thz))
        for link, (low, high) in zip(self.spans.link[rows], self._windows(rows), strict=True):
            passed[link, :low] = passed[link, high:] = False
        return passed

    def power_limits(self) -> list[PowerLimit]:
        rows = np.flatnonzero(np.isfinite(self.spans.output_max_dbm))
        most_mw = undb(self.spans.output_max_dbm[rows])
        return limits_by_range(self.spans.link[rows], self._windows(rows), most_mw, self.link_count)


def extreme_offsets(band: Band, center: Array, most_psd: float) -> tuple[Array, Array]:
    """Return for each centre the largest |P·δ|, in W·THz: with every slot above it lit, and with every slot below."""
    in_bands = np.concatenate([np.arange(*edges) for edges in band.edges])
    above_thz = band.center_thz(in_bands, 1) - band.frequencies_thz[center, None]
    slot_w = launch_mw(most_psd, SLOT_GHZ) / 1e3
    return slot_w * np.maximum(above_thz, 0).sum(axis=1), slot_w * np.maximum(-above_thz, 0).sum(axis=1)
