"""Solves the count model by linear and integer programming with HiGHS, where count_search.py is not good enough.

The count model chooses how many connections each candidate (a route and transceiver modes for a node pair) gets, with
no slot positions. A link's capacity is counted in cells of a few slots, and `need` and `rate` in whole units of some
Gb/s. `cover` meets each pair's need at the least objective, over a shortlist from `least_wasteful`. `relaxed` maximises
the throughput as an LP, and `most_served` serves as much of given demands as fits.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.counts import CountModel

# Where the spectrum holds at least this many connections for each pair, rounding fractional counts loses little.
# Local search, which moves a few connections at a time, then stalls far below the LP's optimum.
_BULK_CONNECTIONS = 20
MOST_BULK_CANDIDATES = 50_000  # more take over a few seconds


class Relaxed(NamedTuple):
    """This holds the LP's throughput, its fractional counts of connections, and the links' dual prices."""

    gbps: float
    amount: Array  # [candidate]
    link_price: Array


def _counts(model: CountModel, kept: Array, objective: Array, capped: bool = True) -> tuple[Program, Array]:
    """Start a program with a column for each kept candidate, and a capacity row for each link."""
    program = Program()
    count = program.columns(0, model.cells.max() if capped else np.inf, objective[kept])
    entries = model.links.take(kept)
    width = model.columns.width[Ragged.counted(model.links.lengths).take(kept).values].astype(float)
    # A regenerated connection may use a link twice.
    places, place = np.unique(entries.owners * len(model.cells) + entries.values, return_inverse=True)
    column, link = np.divmod(places, len(model.cells))
    program.put(program.rows(-np.inf, model.cells)[link], count[column], np.bincount(place, width))
    return program, count


def least_wasteful(model: CountModel, need: Array, cost: Array, columns: int) -> Array:
    """Return the `columns` candidates that would add least to the cost of their pair's cheapest cover."""
    waste = cost - model.cheapest(cost, need).spent[model.pair]
    for rate in np.unique(model.rate):
        rest = model.cheapest(cost, np.maximum(0, need - rate)).spent
        waste[model.rate == rate] += rest[model.pair[model.rate == rate]]
    waste[need[model.pair] == 0] = np.inf
    return np.sort(np.argsort(waste, kind="stable")[:columns])


def cover(model: CountModel, need: Array, kept: Array, objective: Array, **options: float) -> Array | None:
    """Find counts of the kept candidates that cover `need`, by branch and bound. Return None if none is found."""
    program, count = _counts(model, kept, objective)
    program.put(program.rows(need, np.inf)[model.pair[kept]], count, np.minimum(model.rate, need[model.pair])[kept])
    found, _ = program.solve(True, **options)
    return None if found is None else np.bincount(kept, found.round(), len(model.row)).astype(np.int64)


def relaxed(model: CountModel) -> Relaxed | None:
    """Maximise the throughput with fractional counts.

    Return None unless each pair has so many connections that whole counts can come close to the result. A budget, too
    many candidates or a failed solve also give None.
    """
    connections = model.cells.sum() / model.footprint.mean() / len(model.idle)
    if connections < _BULK_CONNECTIONS or len(model.row) > MOST_BULK_CANDIDATES or model.budget is not None:
        return None
    # A cap on a column could take the price that belongs to a link.
    program, count = _counts(model, np.arange(len(model.row)), np.zeros(len(model.row)), capped=False)
    scale, share = model.sorted.rate_gbps.max(), model.demand.share
    throughput = program.columns([0.0], np.inf, -1.0)
    for own_share, lit_gbps in zip(share.T, model.demand.lit_gbps.T, strict=True):
        rows = program.rows(-lit_gbps / scale, np.inf)
        program.put(rows[model.pair], count, model.sorted.rate_gbps / scale)
        program.put(rows, throughput, -own_share / share.max())
    found, status = program.solve(False, solver="ipm")
    if found is None or status != "Optimal":
        return None
    gbps = float(found[throughput[0]] * scale / share.max())
    price = np.maximum(-program.row_duals[: len(model.cells)], 0.0)  # the links' rows come first
    return Relaxed(gbps, np.maximum(found[count], 0.0), price) if gbps > 0 and price.any() else None


def most_served(
    model: CountModel, need_gbps: Array, least: Array, objective: Array, whole: bool, **options: float
) -> Array:
    """Return the amounts that serve the most Gb/s of `need_gbps[pair, direction]`, and `least` units a pair.

    `objective`, which must be small, breaks ties. The amounts are integers if `whole`, and all 0 if none are found.
    """
    program, count = _counts(model, np.arange(len(model.row)), objective)
    if least.any():
        program.put(program.rows(least, np.inf)[model.pair], count, np.minimum(model.rate, least[model.pair]))
    scale = model.sorted.rate_gbps.max()
    pair, direction = np.nonzero(need_gbps)
    served = program.columns(0, need_gbps[pair, direction] / scale, -1.0, continuous=True)
    rows = np.full(need_gbps.shape, -1)
    rows[pair, direction] = program.rows(np.zeros(len(pair)), np.inf)
    program.put(rows[pair, direction], served, -1.0)
    for row, need in zip(rows.T, need_gbps.T, strict=True):
        own = np.flatnonzero(row[model.pair] >= 0)
        program.put(row[model.pair[own]], count[own], np.minimum(model.sorted.rate_gbps, need[model.pair])[own] / scale)
    found, _ = program.solve(whole, **options)
    return np.zeros(len(count)) if found is None else np.maximum(found[count], 0.0)
