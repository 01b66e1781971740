"""This module estimates each route's noise from the real load on its links, in place of the worst case.

It takes a plan, and scales the worst-case cross-channel interference (XCI) of each link by the baud rate that is lit
there. The result is an NSR (noise-to-signal ratio) for each route and *carrier*, which is a baud rate and width in one
band. From that come the *candidates*: the connections, with their modes, that a provisioner may choose from.
"""

from dataclasses import dataclass, replace

import numpy as np

from jesm.base.arrays import Array
from jesm.optimise.candidates import connections_with_room
from jesm.optimise.case import Case, measures
from jesm.optimise.case.feasible_modes import FeasibleModes
from jesm.optimise.records import Candidates, Lightpaths
from jesm.optimise.spacing.spectrum import Spectrum
from jesm.physics.line import launch_mw
from jesm.physics.tilts import by_band

# A mean rate is rounded to about this many steps of the fastest mode. More tell routes apart better, but slow searches.
_RATE_PARTS = 120
_AT_ONCE = 20_000  # candidates; the feasible modes of all of a large network's would take hundreds of MB


@dataclass(frozen=True)
class Estimate:
    """An estimate is the noise that one more lightpath would meet, by [route, carrier]."""

    case: Case
    own_nsr: Array  # ASE, SCI and add/drop
    xci_nsr: Array

    @classmethod
    def of(cls, case: Case, lightpaths: Lightpaths) -> "Estimate":
        """Estimate the noise under the load of these lightpaths.

        A link's XCI is taken to grow with its load, at a scale that gives these lightpaths their true mean.
        """
        physics, reach, band, mode = case.physics, case.reach, case.carriers.band, lightpaths.mode
        spectrum = Spectrum(case, replace(lightpaths, psd=np.full(len(mode), case.psd)), np.random.default_rng(0))
        ase_tilt, received_gain, emitted_gain = (by_band(physics, table, "mean")[:, band] for table in spectrum.tilts)
        routes, listed, _, _ = measures.one_way(case, lightpaths)
        lit_gbd = routes.by_value(case.inputs.modes.baud_gbd[listed], case.link_count)
        xci = reach.total(case.line_system.worst_xci * lit_gbd[:, None] * received_gain * emitted_gain)
        actual = spectrum.xci[: len(mode)].sum() / case.psd**2
        xci *= actual / (xci[lightpaths.route, case.modes.carrier[mode]].sum() + 1e-300)
        ase, sci = (
            reach.ase(physics.medium.ase[:, None] * ase_tilt),
            reach.total(case.line_system.sci * received_gain * emitted_gain),
        )
        psd: Array | float = case.psd
        if case.settings.power == "per_lightpath":
            most = case.settings.psd_max_uw_per_ghz
            for limit in physics.allowed.power_limits:
                share = (limit.high_slot - limit.low_slot) / np.diff(case.band.edges).sum()
                most = min(most, float((limit.most_mw / launch_mw(min(share, 1.0), lit_gbd + 1e-9)).min()))
            psd = np.minimum(np.cbrt(ase / (2 * (sci + xci) + 1e-300)), most)
        return cls(case, ase / psd + sci * psd**2 + reach.add_drop, xci * psd**2)

    def candidates(self, most: Array, least: Array) -> Candidates:
        """Return the candidates if each pair's lightpaths meet between `least` and `most` times the expected XCI.

        Where a lightpath lies in that range depends on its position in the band and on its power.
        """
        high, low = (self.own_nsr + self.xci_nsr * of_routes(self.case, factor) for factor in (most, least))
        return at_mean_rates(self.case, high, low)


def of_routes(case: Case, of_pairs: Array) -> Array:
    """Give each route its pair's value, by [route, 1]. A route that several pairs share takes any of theirs."""
    pieces = case.segments.pieces
    pair = np.zeros(len(case.segments.routes.lengths), dtype=np.int64)
    pair[pieces.route] = case.option_pair[case.segments.option_of_path[pieces.path]]
    return of_pairs[pair, None]


def rate_grain_gbps(case: Case) -> float:
    """Return the step to which a mean rate is rounded. Every mode's rate is a multiple of it."""
    unit_gbps = case.line_system.unit_gbps
    return float(unit_gbps / max(1, round(unit_gbps * _RATE_PARTS / case.modes.bitrate_gbps.max())))


def at_mean_rates(case: Case, high: Array, low: Array) -> Candidates:
    """Return the candidates for NSRs that lie between `low` and `high`, both by [route, carrier].

    Where a faster mode's limit lies between the two, some lightpaths will reach that mode. A connection of one
    lightpath is therefore given its mean rate.
    """
    found = connections_with_room(case, case.reach.usable(high))
    single = np.flatnonzero(found.route.lengths == 1)
    if not len(single) or (high == low).all():
        return found
    grain, rate_gbps = rate_grain_gbps(case), found.rate_gbps.copy()
    for first in range(0, len(single), _AT_ONCE):
        rows = single[first : first + _AT_ONCE]
        alone = Lightpaths.chosen(found, rows, np.zeros_like(rows), 0.0)
        rate_gbps[rows] = np.maximum(1, np.round(_mean_gbps(case, alone, high, low) / grain)) * grain
    return replace(found, rate_gbps=rate_gbps)


def _mean_gbps(case: Case, alone: Lightpaths, high: Array, low: Array) -> Array:
    """Return each lightpath's mean rate, if its NSR is spread evenly from `low` to `high`."""
    place = alone.route, case.modes.carrier[alone.mode]
    feasible, high, low = FeasibleModes.of(case, alone), high[place][:, None], low[place][:, None]
    chance = np.clip((feasible.tolerated_nsr - low) / np.maximum(high - low, 1e-300), 0, 1)
    chance[feasible.tolerated_nsr >= high] = 1
    mean_gbps: Array = (chance * np.diff(feasible.rate_gbps, prepend=0)).sum(axis=1)
    return mean_gbps
