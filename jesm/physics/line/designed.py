"""This module models a line whose gains are set, so that a lightpath's level follows the losses and gains it meets.

A row is one element of a link (`Elements`), a level is a power relative to the launch power, and a point is a centre
frequency in half slots. The propagation of a given load is in walk.py.
"""

from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, Ragged, db, undb
from jesm.model.band import SLOT_THZ, Band
from jesm.model.line_design import AMPLIFIER, FIBRE, LineDesign
from jesm.physics import gn
from jesm.physics.line import W_PER_HZ, Hops, PowerLimit, Response, launch_mw, limits_by_range, raman, walk
from jesm.physics.line.plain import extreme_offsets
from jesm.settings import Settings

_INPUT_DBM = np.arange(-45, 10.1, 0.25)  # where noise figures are sampled
_SAMPLES = 65  # across the band, for what varies smoothly
_STANDARD_GAMMA = 1.27  # /W/km. Raman gain scales with 1/A_eff, as γ does.
_MAX_DB = 300.0


class DesignedLine:
    """This class implements `Line` for a `LineDesign`."""

    follows_load = True

    def __init__(self, design: LineDesign, link_count: int, band: Band, settings: Settings) -> None:
        self.elements = elements = design.elements
        self.band, self.rows = band, Ragged.grouped(elements.link, link_count)
        self.by_center, self.by_input = design.curves.at(band.frequencies_thz), design.curves.at(_INPUT_DBM)
        self.is_amplifier, is_fibre = elements.kind == AMPLIFIER, elements.kind == FIBRE
        self.window = np.array([band.window(*each) for each in zip(elements.low_thz, elements.high_thz, strict=True)])
        self.photon = gn.PLANCK * band.frequencies_thz * 1e12 / 2 / W_PER_HZ
        self.design_psd = design.psd_uw_per_ghz
        self.design_dbm = float(db(launch_mw(self.design_psd, 32.0)))

        # Each link's coefficients are taken at one frequency that it carries, and `respond` corrects them.
        passed = self.passband() & band.usable
        middle = np.array(
            [np.quantile(2 * np.flatnonzero(row) + 1, 0.5, method="lower") if row.any() else 0 for row in passed]
        )
        self.samples = np.unique(
            np.linspace(0, 2 * band.slots, _SAMPLES).round().astype(int).tolist() + middle.tolist()
        )
        self.carried = passed[:, np.minimum(self.samples // 2, band.slots - 1)]  # [link, sample]
        self.carried[np.arange(link_count), np.searchsorted(self.samples, middle)] = True
        own = middle[elements.link]
        level_db = self._levels_db(own[:, None])[0][:, 0]
        attenuation, beta2, gamma = (
            np.where(is_fibre, self.by_center[curve, own], 1.0)
            for curve in (elements.attenuation_db_per_km, elements.beta2_ps2_per_km, elements.gamma_per_w_km)
        )
        self.ase = self.rows.total(self._added_ase(own[:, None], self._figures_db(level_db))[:, 0]) + 1e-30
        self.fibre_link = elements.link
        self.kappa = gn.kappa(gamma, attenuation, elements.length_km, False) * undb(2 * level_db) * W_PER_HZ**2
        self.xi = gn.xi_s2(attenuation, beta2)
        self.raman_slope = np.zeros(len(gamma))
        if settings.physics == "wideband":
            self.xi = self.xi * gn.short_span_factor(attenuation, elements.length_km)
            self.raman_slope = np.where(is_fibre, settings.raman_per_w_km_thz * gamma / _STANDARD_GAMMA, 0.0)
        self.share = self.kappa / (self.rows.total(self.kappa)[elements.link] + 1e-300)
        alpha = 1e3 * gn.alpha_per_m(attenuation)
        scale = (undb(level_db) * raman.effective_km(alpha, elements.length_km)) ** 2 * alpha / np.sqrt(beta2)
        self.weight = self.share / (scale + 1e-300)
        self.received = self._received_tilt(gamma, beta2)

        lit = np.flatnonzero(passed.any(axis=0))
        ends = 2 * lit[[0, -1]] + 1 if len(lit) else np.zeros(2, dtype=int)
        dispersion = self.by_center[:, ends][elements.dispersion_ps_per_nm_km] * elements.length_km[:, None]
        self.dispersion = self.rows.total(dispersion)
        impairments = np.column_stack([elements.pmd_ps**2, elements.pdl_db**2])
        worst = np.zeros((elements.site.max() + 1, 2))  # of a multiband site's amplifiers
        np.maximum.at(worst, elements.site, impairments)
        self.impairments = self.rows.total((worst / np.bincount(elements.site)[:, None])[elements.site])

    def _applies(self, center: Array) -> Array:
        """Tell whether each element acts on light at each centre, by [row, point]."""
        slot = np.minimum(center // 2, self.band.slots - 1)
        inside = (slot >= self.window[:, :1]) & (slot < self.window[:, 1:])
        return inside | ~self.is_amplifier[:, None]

    def _before(self, per_row: Array) -> Array:
        """Sum over the earlier rows of the same link."""
        summed = np.cumsum(per_row, axis=0) - per_row
        return summed - summed[self.rows.start[self.elements.link]]

    def _levels_db(self, center: Array) -> tuple[Array, Array]:
        """Return the level with flat gains behind each row's first loss, and at its end, both by [row, point]."""
        e, acts = self.elements, self._applies(center)
        fibre_db = self.by_center[e.attenuation_db_per_km[:, None], center] * e.length_km[:, None]
        step_db = np.where(acts, (e.gain_db - e.loss_in_db - e.loss_out_db)[:, None] - fibre_db, 0.0)
        before_db = np.clip(self._before(step_db), -_MAX_DB, _MAX_DB)
        return before_db - e.loss_in_db[:, None], before_db + step_db

    def _figures_db(self, level_db: Array) -> Array:
        """Return each row's noise figure at the design's power."""
        place = np.clip(np.searchsorted(_INPUT_DBM, self.design_dbm + level_db), 0, len(_INPUT_DBM) - 1)
        return self.by_input[self.elements.noise_figure_db, place]

    def _added_ase(self, center: Array, figure_db: Array) -> Array:
        """Return each amplifier's ASE, referred to the launch power, by [row, point]."""
        total_db = figure_db[:, None] + self.by_center[self.elements.noise_ripple_db[:, None], center]
        ase = self.photon[center] * undb(total_db - self._levels_db(center)[0])
        return np.where(self._applies(center) & self.is_amplifier[:, None], ase, 0.0)

    def _received_tilt(self, gamma: Array, beta2: Array) -> Array:
        """Return the factor on the interference that a channel receives, by [link, centre].

        γ² is that of the disturbed channel. The mean β2 of two channels is taken as their geometric mean, so that each
        contributes a square root.
        """
        e, tilt = self.elements, np.zeros((len(self.ase), self.by_center.shape[1]))
        for row in np.flatnonzero(self.share > 0).tolist():
            strength = (self.by_center[e.gamma_per_w_km[row]] / gamma[row]) ** 2
            tilt[e.link[row]] += (
                self.share[row] * strength * np.sqrt(beta2[row] / self.by_center[e.beta2_ps2_per_km[row]])
            )
        return tilt

    @cached_property
    def _tables(self) -> walk.Tables:
        e = self.elements
        return walk.Tables(
            start=self.rows.start,
            kind=e.kind,
            low_center=2 * self.window[:, 0],
            high_center=2 * self.window[:, 1],
            loss_in_db=e.loss_in_db,
            loss_out_db=e.loss_out_db,
            length_km=e.length_km,
            gain_db=e.gain_db,
            slope_db_per_thz=-e.tilt_db / (e.high_thz - e.low_thz),
            output_max_dbm=e.output_max_dbm,
            raman_slope=self.raman_slope,
            weight=self.weight,
            attenuation=e.attenuation_db_per_km,
            beta2=e.beta2_ps2_per_km,
            gain_ripple=e.gain_ripple_db,
            tilt_shape=e.tilt_shape,
            noise_ripple=e.noise_ripple_db,
            noise_figure=e.noise_figure_db,
            shaped=(e.tilt_db != 0) | (np.abs(self.by_center).max(axis=1)[e.gain_ripple_db] > 0),
            by_center=self.by_center,
            by_input=self.by_input,
            input_dbm=_INPUT_DBM,
            frequency_thz=self.band.frequencies_thz,
            photon=self.photon,
        )

    def respond(self, hops: Hops) -> Response:
        return self.follow(hops)[0]

    def follow(self, hops: Hops) -> tuple[Response, Array]:
        """Return the response, and each hop's power at its link's end, with noise, relative to its launch power."""
        start = np.searchsorted(hops.link, np.arange(len(self.ase) + 1))
        power_mw = launch_mw(hops.psd, hops.baud_gbd)
        nsr, emitted, level = walk.walk(self._tables, start, hops.center, power_mw, hops.psd, hops.slots)
        # Interference takes its power from the signal and the ASE together.
        received = self.received[hops.link, hops.center] * (1 + nsr)
        return Response(nsr * hops.psd / self.ase[hops.link], received, emitted), level * (1 + nsr)

    @cached_property
    def arrival_db(self) -> Array:
        """Return the level behind the ROADM, and the least and the most level at the link's end, by [link, 3].

        The extremes are over the band, with flat gains and with the ripple and tilt of a full comb at design power.
        """
        end_db = self._levels_db(self.samples[None])[1]
        last = np.ma.array(end_db[self.rows.lasts], mask=~self.carried)
        least_db, most_db = last.min(axis=1).data, last.max(axis=1).data
        link, step = np.nonzero((self.passband() & self.band.usable)[:, 2::4])
        ones = np.ones(len(link), dtype=np.int64)
        comb_db = db(self.follow(Hops(link, 8 * step + 4, ones * self.design_psd, ones * 32.0, ones * 4))[1])
        np.minimum.at(least_db, link, comb_db)
        np.maximum.at(most_db, link, comb_db)
        return np.column_stack([end_db[self.rows.firsts, 0], least_db, most_db])

    def _swing_db(self) -> Array:
        """Return for each row the most by which an amplifier's gain for one lightpath can differ from its set gain."""
        e, swing_db = self.elements, np.zeros(len(self.is_amplifier))
        for row in np.flatnonzero(self._tables.shaped & (self.window[:, 0] < self.window[:, 1])).tolist():
            inside = slice(2 * self.window[row, 0], 2 * self.window[row, 1] + 1)
            shape = self.by_center[e.tilt_shape[row], inside]
            swing_db[row] = np.ptp(self.by_center[e.gain_ripple_db[row], inside])
            if e.tilt_db[row] and np.ptp(shape):
                flattest = max(np.diff(shape).min() / (SLOT_THZ / 2), 1e-9)
                swing_db[row] += abs(self._tables.slope_db_per_thz[row]) * np.ptp(shape) / flattest
            swing_db[row] *= np.abs(shape).max() / max(shape.min(), 1e-9) if np.ptp(shape) else 1.0
        return np.minimum(swing_db, _MAX_DB)

    def best_case(self, center: Array, least_psd: float, most_psd: float) -> tuple[Array, Array]:
        """Bound the noise from below, as if every amplifier and fibre favoured the lightpath as much as it can.

        The bound is loose, but safe.
        """
        e, points = self.elements, center[None]
        level_db = self._levels_db(points)[0]
        sampled_db = self._levels_db(self.samples[None])[0]
        highest_db = np.where(self.carried[e.link], sampled_db, -np.inf).max(axis=1)
        gained, _ = extreme_offsets(self.band, center, most_psd)
        least_alpha = 1e3 * gn.alpha_per_m(self.by_center.min(axis=1)[e.attenuation_db_per_km])
        raman_strength = self.raman_slope * undb(highest_db) / (least_alpha + 1e-9)
        advantage_db = self._before(self._swing_db()[:, None] + db(raman.raw_gain(-gained, raman_strength[:, None])))
        advantage_db = np.minimum(advantage_db, _MAX_DB)
        # A band may be sparse, so the mean input in 50 GHz may lie well below that of the weakest lightpath.
        lowest_db = np.where(self.carried[e.link], sampled_db, np.inf).min(axis=1)
        least_dbm = db(launch_mw(least_psd, 50.0)) + lowest_db - advantage_db.max(axis=1)
        possible = np.minimum(least_dbm - 0.25, _INPUT_DBM[-1])[:, None] <= _INPUT_DBM
        figure_db = np.where(possible, self.by_input[e.noise_figure_db], np.inf).min(axis=1)
        ase = self.rows.total(self._added_ase(points, figure_db) * undb(-advantage_db)) / self.ase[:, None]

        attenuation, beta2 = (self.by_center[c[:, None], points] for c in (e.attenuation_db_per_km, e.beta2_ps2_per_km))
        alpha = 1e3 * gn.alpha_per_m(np.maximum(attenuation, 1e-6))
        part = (undb(level_db) * raman.effective_km(alpha, e.length_km[:, None])) ** 2 * alpha / np.sqrt(beta2 + 1e-9)
        # Where the level can fall, the SCI is left out.
        steady = (advantage_db.max(axis=1) == 0) & (self.raman_slope == 0)
        ase = np.maximum(ase, 1e-30)  # no amplifier acts outside the link's bands
        return ase, self.rows.total(part * (self.weight * steady)[:, None]) * self.received[:, center]

    def passband(self) -> Array:
        slot, e = np.arange(self.band.slots), self.elements
        passed = np.ones((len(self.rows.lengths), self.band.slots), dtype=bool)
        sites = Ragged.grouped(e.site, e.site.max() + 1)
        for site in range(len(sites.lengths)):
            window = self.window[sites.row(site)]
            passed[e.link[sites.row(site)[0]]] &= ((slot >= window[:, :1]) & (slot < window[:, 1:])).any(axis=0)
        return passed

    def power_limits(self) -> list[PowerLimit]:
        """Find the launch power at which an amplifier's output, with the ASE of a full band, reaches its limit."""
        e, points = self.elements, self.samples[None]
        counts = self._applies(points) & self.carried[e.link]
        level_db = np.where(counts, self._levels_db(points)[0], -np.inf).max(axis=1)
        ase = np.where(
            counts, self._before(np.minimum(self._added_ase(points, self._figures_db(level_db) + 1), 1e6)), 0
        )
        ase_mw = launch_mw(ase.max(axis=1), np.diff(self.window).ravel() * SLOT_THZ * 1e3)
        rows = np.flatnonzero(self.is_amplifier & counts.any(axis=1))
        most_mw = undb((e.output_max_dbm - e.gain_db - level_db)[rows]) - ase_mw[rows]
        return limits_by_range(e.link[rows], self.window[rows], most_mw, len(self.ase))
