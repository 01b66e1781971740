"""This module measures the capacity, cost and residual margins of a case's new lightpaths, and checks them.

A connection is the lightpaths that carry one signal from end to end, and a pair is a group of demands between two nodes
that share connections. Lit channels are those that were in service before this plan.
"""

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.costs.bill import Bill, Equipped, optical_bill
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.physics.line import launch_mw
from jesm.physics.snr import MARGIN_TOLERANCE_DB


def rate_gbps(case: Case, lightpaths: Lightpaths) -> Array:
    """Return each connection's rate, which is that of its slowest lightpath."""
    return lightpaths.parts.smallest(case.modes.bitrate_gbps[lightpaths.mode])


def capacity_gbps(case: Case, lightpaths: Lightpaths) -> Array:
    """Return the total rate of each pair's connections."""
    return np.bincount(lightpaths.connection_pair, rate_gbps(case, lightpaths), case.pairs.count)


def throughput_gbps(case: Case, lightpaths: Lightpaths) -> float:
    return case.pairs.demand.throughput_gbps(capacity_gbps(case, lightpaths), case.asked_gbps)


def need_gbps(case: Case, lightpaths: Lightpaths) -> Array:
    """Return the capacity that each pair must keep for the throughput to stay as it is."""
    return case.pairs.demand.kept_gbps(capacity_gbps(case, lightpaths), case.asked_gbps)


def bill(case: Case, lightpaths: Lightpaths) -> Bill:
    """Price the lightpaths, with the equipment and the builds that they need."""
    modes, times = case.modes, len(case.segments.directions)
    continues = np.diff(2 * lightpaths.connection + lightpaths.backup, prepend=-1, append=-1) == 0
    is_regenerated = np.array([continues[:-1], continues[1:]])
    new = Equipped(
        links=case.segments.one_way(lightpaths.route),
        mode=np.tile(modes.listed[lightpaths.mode], times),
        band=np.tile(modes.band[lightpaths.mode], times),
        year=np.tile(lightpaths.year, times),
        is_regenerated=np.hstack([is_regenerated, is_regenerated[::-1]][:times]),
        is_switched=np.tile((lightpaths.backup > 0) & case.settings.switches, times),
    )
    return optical_bill(case.prices, new, case.line_system.lit_equipment)


def cost(case: Case, lightpaths: Lightpaths) -> float:
    return bill(case, lightpaths).total


def one_way(case: Case, lightpaths: Lightpaths) -> tuple[Ragged, Array, Array, Array]:
    """List the links, rows of the mode table, first slots and PSDs of all one-way channels.

    The new ones come first, each direction in turn, and then the lit ones.
    """
    times, lit = len(case.segments.directions), case.lit
    return (
        case.segments.one_way(lightpaths.route).then(lit.routes),
        np.append(np.tile(case.modes.listed[lightpaths.mode], times), lit.mode),
        np.append(np.tile(lightpaths.first_slot, times), lit.first_slot),
        np.append(np.tile(lightpaths.psd, times), lit.psd),
    )


def link_slots(case: Case, lightpaths: Lightpaths) -> Array:
    """Count the slots that the lightpaths take on each link."""
    return case.segments.routes.take(lightpaths.route).by_value(case.modes.slots[lightpaths.mode], case.link_count)


def quality_db(case: Case, lightpaths: Lightpaths) -> tuple[Array, Array]:
    """Return each channel's SNR by the full model, and the SNR that it must have, in the order of `one_way`."""
    routes, mode, first_slot, psd = one_way(case, lightpaths)
    noise, new = case.physics.noise(routes, mode, first_slot, psd), len(mode) - len(case.lit.mode)
    needed_db = case.physics.needed_db(routes, mode, first_slot, noise.received_dbm)
    # A lit channel that works must also go on receiving a power within its range.
    needed_db[new:] = np.where(case.lit.works & np.isinf(needed_db[new:]), np.inf, case.lit.kept_db)
    needed_db[new:] -= case.inputs.lit.offset_db
    return noise.snr_db, needed_db


def q_db(case: Case, lightpaths: Lightpaths) -> tuple[Array, Array]:
    """Return the residual margins of the new lightpaths, and of the lit channels. One that only interferes has inf."""
    margin_db = np.subtract(*quality_db(case, lightpaths))
    new = len(margin_db) - len(case.lit.mode)
    own = margin_db[:new].reshape(len(case.segments.directions), -1).min(axis=0)
    return own, np.where(case.lit.guarded, margin_db[new:], np.inf)


def least_margin_db(case: Case, lightpaths: Lightpaths) -> float:
    return float(np.concatenate(q_db(case, lightpaths)).min(initial=np.inf))


def overload(case: Case, lightpaths: Lightpaths) -> Array:
    """Return for each lightpath the factor by which the power on its links exceeds a limit, or 1."""
    center = 2 * lightpaths.first_slot + case.modes.slots[lightpaths.mode]
    power_mw = launch_mw(lightpaths.psd, case.modes.baud_gbd[lightpaths.mode])
    return case.line_system.power.overload(case.segments.routes.take(lightpaths.route), center, power_mw)


def judged(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Check the margins (QoT), the powers and the budget, and return the lightpaths with the results as outcome."""
    least_db, spent, budget = least_margin_db(case, lightpaths), cost(case, lightpaths), case.settings.budget
    within_limits = overload(case, lightpaths).max(initial=1.0) <= 1 + 1e-11
    if case.settings.power == "uniform":
        within_limits &= (lightpaths.psd == case.psd).all()
    else:
        within_limits &= (lightpaths.psd <= case.settings.psd_max_uw_per_ghz * (1 + 1e-12)).all()
    is_affordable = budget is None or spent <= budget * (1 + 1e-12)
    return lightpaths.with_outcome(
        throughput_gbps=throughput_gbps(case, lightpaths),
        unserved_by_year=case.pairs.demand.unserved_by_year(capacity_gbps(case, lightpaths)),
        cost=spent,
        spectrum=int(link_slots(case, lightpaths).sum()) * len(case.segments.directions),
        min_q_db=None if least_db == np.inf else max(least_db, -1000.0),
        passed=bool(least_db >= -MARGIN_TOLERANCE_DB and within_limits and is_affordable),
    )


def passes_every_year(case: Case, lightpaths: Lightpaths) -> bool:
    """Check each year by itself. Where the line follows its load, a lightpath can fail for lack of its neighbours."""
    return all(judged(case, lightpaths.lit_by(year)).outcome.passed for year in range(len(case.inputs.years)))


def is_met(case: Case, lightpaths: Lightpaths) -> bool:
    """Tell whether the lightpaths serve every demand in full, under the cost objective."""
    return throughput_gbps(case, lightpaths) >= case.pairs.total_gbps * (1 - 1e-9) - 1e-6


def asked_in_turn(case: Case) -> Array:
    """Return the new capacity that is needed by each year under the cost objective, by [year, pair]."""
    return case.pairs.demand.in_turn(case.pairs.total_gbps).max(axis=2) * (1 - 1e-12)
