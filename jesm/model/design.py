"""A design holds everything that a plan decides: its lightpaths, flows, restorations, spares and retunes.

Nodes, links, modes and demands are numbered as in the inputs, and years are counted from 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Self

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.band import Band
from jesm.model.findings import FailureResult, Outcome
from jesm.model.inputs import Inputs, Lit, Modes, Spares
from jesm.settings import Settings


@dataclass(frozen=True)
class Channels(Lit):
    """Channels are one-way lightpaths, with a row each. The two directions of a connection have their own numbers."""

    first_slot: Array  # a lit channel may start in the middle of a slot
    packed_slot: Array  # its first slot as provisioning packed it, before spacing spread the lightpaths apart
    year: Array
    pair: Array  # the group of demands that the optimisers lit it for, or -1
    is_lit: Array  # it was in service before this plan
    works: Array  # False for a lit channel that fails before anything is added
    kept_snr_db: Array  # what a channel in service must keep, or -inf. NaN: it must meet its mode's threshold.
    failure: Array  # of a restoration, its place in `failures_of`; otherwise -1

    @classmethod
    def new(cls, lit: Lit, first_slot: Array, failure: Array) -> Self:
        """Make channels of the first year that must meet their modes' thresholds, and belong to no pair."""
        zeros = np.zeros(len(first_slot), dtype=np.int64)
        return cls(
            **vars(lit),
            first_slot=first_slot,
            packed_slot=first_slot,
            year=zeros,
            pair=zeros - 1,
            is_lit=zeros > 0,
            works=zeros == 0,
            kept_snr_db=zeros * np.nan,
            failure=failure,
        )

    def where(self, is_kept: Array) -> Self:
        return self.take(np.flatnonzero(is_kept))

    def bands(self, band: Band, modes: Modes) -> Array:
        return band.band_at(2 * self.first_slot + modes.slots[self.mode])

    @property
    def is_regenerated(self) -> Array:
        """Tell whether each end is at a regenerator, by [source or target, channel]."""
        path = 4 * self.connection + 2 * self.backup + (self.failure >= 0)  # a failure numbers its own connections
        return np.array([self.segment > 0, self.segment < np.bincount(path, minlength=1)[path] - 1])

    def is_switched(self, settings: Settings) -> Array:
        """Mark the backups that share transceivers with a working path among these channels, through a switch.

        A connection that was lit before has a switch if its two paths are single lightpaths in the same slots and mode.
        """
        if not settings.switches:
            return np.zeros(len(self.mode), dtype=bool)
        columns = self.failure, self.connection, self.first_slot, self.mode, self.segment
        places = list(zip(*(column.tolist() for column in columns), strict=True))
        is_whole = ~self.is_regenerated.any(axis=0)
        working = set(compress(places, is_whole & (self.backup == 0)))
        return is_whole & (self.backup == 1) & np.array([place in working for place in places], dtype=bool)

    def survive(self, failed_links: Array) -> Array:
        """Mark the channels that stay lit. A working or backup path that is cut anywhere goes dark as a whole."""
        path = 2 * self.connection + self.backup
        return ~np.isin(path, path[self.links.owners[np.isin(self.links.values, failed_links)]])


@dataclass(frozen=True)
class Flows(Columns):
    """A flow is a part of one demand in one year. Without grooming each demand has one, from end to end."""

    demand: Array
    year: Array
    gbps: Array
    nodes: Ragged  # its two ends, and between them the grooming nodes at which it changes lightpaths

    @classmethod
    def of(cls, rows: list[tuple[int, int, float, list[int]]]) -> "Flows":
        demand, year, gbps, nodes = zip(*rows, strict=True) if rows else ((),) * 4
        return cls(np.array(demand, np.int64), np.array(year, np.int64), np.array(gbps, float), Ragged.of(nodes))

    def by_demand_gbps(self, inputs: Inputs) -> Array:
        """Add the flows up by year and demand."""
        total_gbps = np.zeros(inputs.demand_by_year.shape)
        np.add.at(total_gbps, (self.year, self.demand), self.gbps)
        return total_gbps

    def transit_gbps(self, years: int) -> Array:
        """Give each year's traffic that changes lightpaths, counted once for each change."""
        return np.bincount(self.year, self.gbps * (self.nodes.lengths - 2), years)


@dataclass(frozen=True)
class NewSpares(Spares):
    """These are the spare transceivers that a plan buys. Each has the most capable mode that it can be tuned to."""

    year: Array

    @classmethod
    def of(cls, rows: list[tuple[int, int, int, str, int]]) -> "NewSpares":
        node, mode, count, band, year = zip(*rows, strict=True) if rows else ((),) * 5
        whole = [np.array(column, np.int64) for column in (node, mode, count, year)]
        return cls(whole[0], whole[1], whole[2], np.array(band, object), whole[3])


@dataclass(frozen=True)
class Retunes(Columns):
    """Each row gives one lit channel another mode, from some year on."""

    channel: Array  # its row of the inputs' lit channels
    mode: Array
    year: Array

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, int]]) -> "Retunes":
        return cls(*np.array(sorted(rows), dtype=np.int64).reshape(-1, 3).T.copy())

    def modes_of(self, lit: Lit, year: float = np.inf) -> Array:
        """Give the mode of each lit channel in this year."""
        mode, is_done = lit.mode.copy(), self.year <= year
        mode[self.channel[is_done]] = self.mode[is_done]
        return mode

    def applied_to(self, inputs: Inputs) -> Inputs:
        """Give the inputs of a search that takes all these retunes as done."""
        return replace(
            inputs, lit=inputs.lit.in_modes(self.modes_of(inputs.lit), inputs.modes), before_retuning=inputs.lit
        )


@dataclass(frozen=True)
class Design:
    """A design is a whole plan as plain data. Its cost, tables and summary are all derived from it."""

    lightpaths: Channels  # the new ones out, the new ones back, and then those that were lit before
    flows: Flows
    dropped: tuple[int, ...]  # the demands that are left out as unreachable
    uniform_psd: float
    outcome: Outcome
    is_groomed: bool = False  # its lightpaths were planned for the traffic between grooming nodes
    restorations: Channels | None = None
    spares: NewSpares = field(default_factory=lambda: NewSpares.of([]))
    failures: tuple[FailureResult, ...] = ()  # what the restorations achieve
    retunes: Retunes = field(default_factory=lambda: Retunes.of([]))  # `lightpaths` has the modes before them

    def retuned_by(self, year: float, modes: Modes) -> Channels:
        """Give all the lightpaths, with the retunes up to this year. A retuned one must meet its mode's threshold."""
        channels, is_lit = self.lightpaths, self.lightpaths.is_lit
        if not (self.retunes.year <= year).any():
            return channels
        mode = np.append(channels.mode[~is_lit], self.retunes.modes_of(channels.where(is_lit), year))
        is_retuned = mode != channels.mode
        kept_snr_db = np.where(is_retuned, np.nan, channels.kept_snr_db)
        return replace(channels.in_modes(mode, modes), works=channels.works | is_retuned, kept_snr_db=kept_snr_db)

    def asked_gbps(self, inputs: Inputs, settings: Settings) -> Array:
        """Give each year's demands. Under the throughput objective a demand asks for its share of the throughput."""
        if settings.objective == "cost":
            return inputs.demand_by_year * (settings.gbps_per_unit or 1.0)
        return self.shares(inputs) * self.outcome.throughput_gbps

    def shares(self, inputs: Inputs) -> Array:
        """Give each demand's fraction of all traffic, by [year, demand]. Dropped demands have none."""
        kept = inputs.demand_by_year.copy()
        kept[:, list(self.dropped)] = 0.0
        return kept / max(kept.sum(), 1e-300)

    def unserved_gbps(self, inputs: Inputs, settings: Settings) -> Array:
        """Give what each demand lacks in each year, with rounding errors taken as nothing."""
        asked_gbps = self.asked_gbps(inputs, settings)
        short_gbps = asked_gbps - self.flows.by_demand_gbps(inputs)
        return np.where((short_gbps > 1e-9 * asked_gbps + 1e-8) & (settings.objective == "cost"), short_gbps, 0.0)

    def with_flows(self, flows: Flows, inputs: Inputs, settings: Settings) -> "Design":
        """Replace the flows, and state in the outcome what the new ones serve."""
        design = replace(self, flows=flows)
        if settings.objective == "throughput":
            share = self.shares(inputs)
            allowed_gbps = flows.by_demand_gbps(inputs)[share > 0] / share[share > 0]
            return design.with_outcome(throughput_gbps=round(float(min(allowed_gbps, default=0.0)), 6))
        unserved_gbps = design.unserved_gbps(inputs, settings).sum(axis=1)
        served_gbps = design.asked_gbps(inputs, settings)[-1].sum() - unserved_gbps[-1]
        return design.with_outcome(
            throughput_gbps=round(float(served_gbps), 6) + 0.0, unserved_by_year=unserved_gbps.round(6).tolist()
        )

    def with_outcome(self, **fields: object) -> "Design":
        return replace(self, outcome=replace(self.outcome, **fields))  # type: ignore[arg-type]
