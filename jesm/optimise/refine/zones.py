"""This module cuts a band into *zones* of frequency, which are provisioned like bands of their own.

SNR changes by enough to change the transceiver mode across a wide band, and towards the edges of a full one. With a
figure for each zone, the search for routes and slots can put each lightpath where it just reaches a faster mode. A
zone's noise is that of the GN model at its two ends, with the cross-channel interference (XCI) scaled to match a given
plan's. Noise is given as NSR (noise-to-signal ratio), for each route and *carrier*, which is a baud rate and width in
one band.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from jesm.base.arrays import Array, db
from jesm.optimise.case import Case, measures
from jesm.optimise.provisioning.counts.programs import MOST_BULK_CANDIDATES
from jesm.optimise.provisioning.problem import Problem
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.spectrum import Spectrum

# More zones follow the SNR more closely. Smaller ones waste spectrum at their edges, and are harder to fill.
_MOST_ZONES, _CARRIERS_A_ZONE, _CONNECTIONS_A_ZONE, _DB_A_ZONE = 10, 16, 4, 0.15
# Most XCI comes from near neighbours, and the provisioner may fill a zone even of a link that has room elsewhere.
_NEAR_XCI = 0.6  # so the fullest link's load has this weight, and the link's own load the rest


def _may_have_zones(case: Case, plan: Lightpaths) -> bool:
    """Zones need the default method at full load, with one lightpath for each connection."""
    settings = case.settings
    method = (settings.objective, settings.provisioner, settings.margin, settings.spacing, settings.power)
    if method != ("throughput", "fast", "per_lightpath", "cso", "uniform") or settings.budget is not None:
        return False
    is_single = not (case.pairs.protected.any() or case.line_system.regenerator_sites.any())
    return is_single and settings.load == 1 and len(plan.route) > 0


def _commonest_width(case: Case, plan: Lightpaths) -> int:
    """Return the width of which whole numbers are to fill a zone."""
    return int(np.bincount(case.modes.slots[plan.mode]).argmax())


@dataclass(frozen=True)
class Zones:
    """The zones divide each band into the same number of slot ranges."""

    case: Case
    edges: Array  # [band, zone, 2]: the first slot, and the one after the last
    near_xci: float = _NEAR_XCI

    @classmethod
    def of(cls, case: Case, plan: Lightpaths) -> "Zones | None":
        """Cut each band into zones of about equal width, or return None unless the SNR varies enough across it."""
        if not _may_have_zones(case, plan):
            return None
        widths = case.carriers.slots
        low, high = case.band.edges.T
        count = min(
            _MOST_ZONES,
            int((high - low).min() // (_CARRIERS_A_ZONE * widths.max())),
            len(plan.route) // (_CONNECTIONS_A_ZONE * case.pairs.count * len(low)),
            MOST_BULK_CANDIDATES // case.reach.linear_nsr.size,
        )
        if count < 2:
            return None
        quiet, noisy = next(cls(case, case.band.edges[:, None]).noise(plan))
        spread_db = db(noisy / quiet)[plan.route, case.modes.carrier[plan.mode]].mean()
        if (count := min(count, int(spread_db / _DB_A_ZONE))) < 2:
            return None
        commonest = _commonest_width(case, plan)
        firsts = low[:, None] + np.outer(high - low, np.arange(count)) // count // commonest * commonest
        return cls(case, np.stack([firsts, np.column_stack([firsts[:, 1:], high])], axis=2))

    @classmethod
    def at_edges(cls, case: Case, plan: Lightpaths, share: float) -> "Zones | None":
        """Cut this share off either end of each band, where a lightpath has fewer neighbours and so less XCI.

        Return None if the bands or the plan are too small for that, or the network is too large.
        """
        if not _may_have_zones(case, plan) or 3 * case.reach.linear_nsr.size > MOST_BULK_CANDIDATES:
            return None
        (low, high), width = case.band.edges.T, _commonest_width(case, plan)
        carriers = (high - low) // width
        at_edge = np.round(share * carriers).astype(np.int64)
        if not at_edge.all() or len(plan.route) < _CONNECTIONS_A_ZONE * case.pairs.count * len(low):
            return None
        ends = np.column_stack([low, low + at_edge * width, low + (carriers - at_edge) * width, high])
        return cls(case, np.stack([ends[:, :-1], ends[:, 1:]], axis=2), near_xci=0.0)  # the fit spreads a thin load

    def touched(self, lightpaths: Lightpaths) -> Array:
        """Tell whether a lightpath has a slot in a zone, by [zone, lightpath]."""
        modes, first = self.case.modes, lightpaths.first_slot
        low, high = self.edges[self.case.carriers.band[modes.carrier[lightpaths.mode]]].T
        touches: Array = (first < high) & (first + modes.slots[lightpaths.mode] > low)
        return touches

    def noise(self, lightpaths: Lightpaths) -> Iterator[tuple[Array, Array]]:
        """Yield each zone's NSR at its quieter and its noisier end under this load, both by [route, carrier]."""
        case, reach, psd = self.case, self.case.reach, self.case.psd
        spectrum = Spectrum(case, lightpaths, np.random.default_rng(0))
        routes, listed, _, _ = measures.one_way(case, lightpaths)
        lit_gbd = routes.by_value(case.inputs.modes.baud_gbd[listed], case.link_count)
        effective_gbd = self.near_xci * lit_gbd.max() + (1 - self.near_xci) * lit_gbd

        def at(slot: Array) -> tuple[Array, Array]:
            """Return the NSR without XCI, and the XCI before it is scaled, at one slot of each band."""
            ase_tilt, received_gain, emitted_gain = spectrum.tilts[:, :, 2 * slot[case.carriers.band] + 1]
            ase = reach.ase(case.physics.medium.ase[:, None] * ase_tilt)
            own_nsr = (
                ase / psd + reach.total(case.line_system.sci * received_gain * emitted_gain) * psd**2 + reach.add_drop
            )
            return own_nsr, reach.total(
                case.line_system.worst_xci * effective_gbd[:, None] * received_gain * emitted_gain
            )

        actual, place = spectrum.xci[: spectrum.size], (lightpaths.route, case.modes.carrier[lightpaths.mode])
        for (low, high), inside in zip(self.edges.transpose(1, 2, 0), self.touched(lightpaths), strict=True):
            (low_own, low_xci), (high_own, high_xci) = at(low), at(high - 1)
            weight = inside + 1e-6  # an empty zone goes by the others
            scale = (weight @ actual) / (weight @ (low_xci + high_xci)[place] / 2 + 1e-300)
            ends = low_own + scale * low_xci, high_own + scale * high_xci
            yield np.minimum(*ends), np.maximum(*ends)

    def problem(
        self, by_zone: Sequence[Candidates], most_slots: Array | None = None, straddling: bool = False
    ) -> tuple[Candidates, Problem]:
        """Join the candidate connections of all zones, and build the problem that holds each to its zone.

        With `straddling`, which only a bound uses, one slot within the zone is enough.
        """
        candidates = reduce(Candidates.then, by_zone)
        zone = np.repeat(np.arange(len(by_zone)), [len(own.pair) for own in by_zone])
        whole, edges = Problem.of(self.case, candidates, most_slots), self.edges.reshape(-1, 2)
        band = whole.parts.band * len(by_zone) + zone
        low = np.maximum(whole.parts.low_slot, edges[band, 0])
        high = np.minimum(whole.parts.high_slot, edges[band, 1])
        zone_slots, band_slots = np.diff(self.edges)[..., 0], np.diff(self.case.band.edges)
        shared = whole.most_slots[:, :, None] * zone_slots // band_slots
        problem = replace(
            whole,
            band_edges=edges,
            most_slots=shared.reshape(self.case.link_count, -1),
            parts=replace(whole.parts, band=band, low_slot=low, high_slot=high),
            straddling=straddling,
        )
        fitting = np.flatnonzero(high - low >= (1 if straddling else whole.parts.slots))
        rows = fitting[np.argsort(candidates.pair[fitting], kind="stable")]
        return candidates.take(rows), problem.only(rows)
