"""Check a table of lightpaths: each row by itself, and then the rows that are lit together.

A row must have a real route and mode, lie on the grid within a band, overlap no other and keep the power limits. Rows
that are lit together, in one year or one failure, form a *state*, in which each must have the SNR that it needs. A *lit
channel* was in service before the plan, and every other row is *new*. The *packed layout* (`packed_slot`) is the
spectrum assignment before the lightpaths were spaced apart; it proves that the load limit holds.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, db
from jesm.base.errors import listing
from jesm.model.band import ITU_ANCHOR_THZ, Band
from jesm.physics.line import launch_mw
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics
from jesm.results.table import (
    NUMBER_COLUMNS,
    PLACE_COLUMNS,
    STATED_COLUMNS,
    as_in_year,
    completed,
    devices,
    failure_of_rows,
    grid_columns,
    is_retuned,
    lit_rows,
    mode_numbers,
    numbers,
    row_name,
    trace_routes,
)
from jesm.settings import SLOT_GHZ
from jesm.verify import in_service, retunes
from jesm.verify.service.connections import connections_of
from jesm.verify.verdict import Verdict

_SAME_POWER_DB = 0.005  # what rounding a power to two decimals can change


class Quality(NamedTuple):
    """These arrays give the quality of transmission of each row of the table, in one state."""

    snr_db: Array
    needed_db: Array
    received_dbm: Array
    is_new: Array  # it is held to its threshold, and not to what a channel in service must keep
    in_use: Array
    broken: Array  # it is in service, and no longer has what its receiver needs
    is_power_out_of_range: Array  # it is received out of its range
    failing: Array  # it lacks the SNR that it needs
    least_margin_db: float


class TableCheck:
    """This holds one table in parsed form. Its checks add their failures and warnings to the verdict."""

    def __init__(self, table: pd.DataFrame, summary: Mapping[str, Any], physics: Physics, verdict: Verdict) -> None:
        self.summary, self.physics, self.verdict = summary, physics, verdict
        self.inputs, self.settings, inputs = physics.inputs, physics.settings, physics.inputs
        self.table = table = completed(table, inputs, self.physics.band)
        self.column = {name: numbers(table, name) for name in NUMBER_COLUMNS}
        self.routes, self.broken = trace_routes(table, inputs.network)
        self.mode = mode_numbers(table["mode"], inputs)
        self.new = ~table["lit"].to_numpy(bool)
        self.failure = failure_of_rows(table)
        self.packs = self.new & (self.failure == "")  # `load` does not bind a restoration
        self.first = self.column["first_slot"].copy()  # `_lit_channels` corrects those that start within a slot
        self.baseline: dict[int, in_service.Baseline] = {}  # by row, for the lit channels
        self.offset_db = np.zeros(len(table))  # by which a lit channel's reading puts its SNR above the model's

    def fail(self, wrong: Array, cause: Callable[[int], str] | str) -> None:
        """Record a failure for each row that `wrong` marks. `cause` is a text, or gives one for a row."""
        for row in np.flatnonzero(wrong).tolist():
            self.verdict.failures.append(
                f"{row_name(self.table, row)}: {cause if isinstance(cause, str) else cause(row)}."
            )

    def fail_from_format_3(self, wrong: Array, cause: Callable[[int], str] | str) -> None:
        """Record failures of a condition that is new in format 3. A plan of an earlier format gets a warning."""
        known = len(self.verdict.failures)
        self.fail(wrong, cause)
        if self.summary["format_version"] < 3 and (found := self.verdict.failures[known:]):
            del self.verdict.failures[known:]
            self.verdict.warnings.append(f"A plan made today would fail for this: {listing(found, 3, ' ')}")

    def places_are_sound(self) -> bool:
        """Check the rows' cells, routes and spectrum, and tell whether they pass. Each check relies on the last."""
        for part in (self._rows, self._retunes, self._lit_channels, self._placement, self._layout):
            part()
            if self.verdict.failures:
                return False
        return True

    def _rows(self) -> None:
        """Check that each row has a route, a known mode and year, and numbers that agree with its mode."""
        modes, known = self.inputs.modes, self.mode >= 0
        self.fail(np.isin(np.arange(len(self.mode)), list(self.broken)), self.broken.__getitem__)
        self.fail(~known, lambda row: f"the mode table has no mode {self.table['mode'].iloc[row]!r}")
        may_be_new = modes.offered[self.mode] | (~modes.orderable[self.mode] & (self.failure != ""))  # a freed one
        self.fail(known & self.new & ~may_be_new, "its mode is one that only lit channels have")
        for name in NUMBER_COLUMNS:
            self.fail(
                ~np.isfinite(self.column[name]) & (self.new | (name in PLACE_COLUMNS)),
                f"its {name} is not a finite number",
            )
        for name in ("baud_gbd", "slots", "bitrate_gbps"):
            true = getattr(modes, name)[self.mode]
            self.fail(known & ~np.isclose(self.column[name], true, rtol=1e-9), f"its {name} is not its mode's")
        for name in ("first_slot", "packed_slot"):
            self.fail(self.column[name] != np.floor(self.column[name]), f"its {name} is not a whole number")
        self.fail(self.column["psd_uw_per_ghz"] <= 0, "its power is not positive")
        known_year = np.isin(numbers(self.table, "year"), self.inputs.years)
        self.fail(self.new & ~known_year, f"its year is none of the plan's, which are {listing(self.inputs.years)}")

    def _retunes(self) -> None:
        for wrong, cause in retunes.faults(self.table, self.routes, self.physics):
            self.fail(wrong, cause)

    def _lit_channels(self) -> None:
        """Check that each lit channel is there as the inputs have it, and that no other row is marked as lit."""
        lit, first_slot = self.inputs.lit, in_service.first_slots(self.physics)
        row = lit_rows(self.table, self.routes, self.inputs)
        for channel in np.flatnonzero(row < 0).tolist():
            name = self.inputs.lit_channel_name(channel)
            self.verdict.failures.append(f"The lit channel {name} was moved, changed or removed. Restore it.")
        self.fail(~self.new & ~np.isin(np.arange(len(self.new)), row), "it is marked as lit, and no such channel is")
        row, found = row[row >= 0], row >= 0
        moved, repowered = np.zeros((2, len(self.new)), dtype=bool)
        moved[row] = self.column["first_slot"][row] != np.floor(first_slot[found])
        psd = self.modes_and_psds(-np.inf)[1]
        repowered[row] = ~np.isclose(psd[row], lit.psd_uw_per_ghz[found], rtol=1e-6)
        self.fail(moved, "it is lit, and its first_slot was moved")
        self.fail(repowered, "it is lit, and its power was changed")
        self.first[row], baselines = first_slot[found], in_service.baselines(self.physics)
        self.offset_db[row] = lit.offset_db[found]
        self.baseline = dict(zip(row.tolist(), compress(baselines, found), strict=True))
        if idle := sorted(row for row, baseline in self.baseline.items() if np.isnan(baseline.bare_db)):
            self.verdict.warnings.append(
                f"These lit channels have no mode, and only interfere: lightpaths {listing(idle)}."
            )

    def _placement(self) -> None:
        """Check that each new row lies within the spectrum, and when packed within the load limit."""
        band, width, packed = self.physics.band, self.column["slots"], self.column["packed_slot"]
        self.fail(
            self.new & ((self.first < 0) | (self.first + width > band.slots)),
            "its first_slot puts it past the band's edge",
        )
        past_load = (packed < 0) | (packed + width > band.slots)
        past_load |= _touches(~band.within_load, np.where(past_load, 0, packed), np.where(past_load, 0, width))
        self.fail(self.packs & past_load, f"its packed_slot puts it past the load limit of {band.packed_slots} slots")

    def _layout(self) -> None:
        """Check the final and the packed layout for band edges, blocked ranges, overlaps and equipment ranges."""
        band, width = self.physics.band, self.column["slots"]
        packed = np.where(self.packs, self.column["packed_slot"], self.first)
        own_band = band.band_at(2 * self.first + width)
        for first, layout in ((self.first, ""), (packed, " in the packed layout")):
            low, high = band.edges[own_band].T
            outside = (first < low) | (first + width > high)
            self.fail(self.new & outside, f"it does not lie within one band{layout}")
            self.fail(self.new & ~outside & _touches(~band.usable, first, width), f"it lies in a blocked range{layout}")
            self.overlaps(first, self.failure == "", layout)
        self._equipment_ranges(self.first, "", self.fail)
        if not self.verdict.failures:
            self._equipment_ranges(packed, " in the packed layout", self.fail_from_format_3)
        self._frequencies(band, width)

    def overlaps(self, first: Array, lit_now: Array, when: str) -> None:
        """Check that no two of the rows in `lit_now` share a slot on a link, if they start at the slots `first`."""
        hops, width = np.flatnonzero(lit_now[self.routes.owners]), self.column["slots"]
        link, row = self.routes.values[hops], self.routes.owners[hops]
        order = np.lexsort((first[row], link))
        link, lower, upper = link[order], row[order][:-1], row[order][1:]
        for k in np.flatnonzero((link[1:] == link[:-1]) & (first[upper] < first[lower] + width[lower])):
            where, name = self.inputs.network.link_name(link[k]), row_name(self.table, lower[k])
            other = row_name(self.table, upper[k]).partition(" (")[0].lower()
            self.verdict.failures.append(f"{name} overlaps {other} on {where}{when}.")

    def _frequencies(self, band: Band, width: Array) -> None:
        """Check that the columns that restate a row's frequency agree with its first slot, and fit a fixed grid."""
        center = band.center_thz(self.first, width)
        self.fail(
            np.abs(self.column["center_thz"] - center) > 1e-5,
            lambda p: f"its first_slot makes center_thz {center[p]}; change the two together",
        )
        if pitch_ghz := self.settings.grid_ghz:
            channel = (center - ITU_ANCHOR_THZ) * 1000 / pitch_ghz
            off_grid = (np.abs(channel - np.round(channel)) > 1e-3) | (width * SLOT_GHZ != pitch_ghz)
            self.fail(self.new & off_grid, f"it is not one channel of the fixed grid of {pitch_ghz:g} GHz")
        true = grid_columns(band, center, width)
        if not self.verdict.failures:  # an operator sets a channel by these two
            self.fail_from_format_3(
                (numbers(self.table, "n") != true["n"]) | (numbers(self.table, "m") != true["m"]),
                lambda p: f"its first_slot and mode make n {true['n'][p]} and m {true['m'][p]}; change them together",
            )
        for name, values in (("band", true["band"]), ("transceiver", devices(self.table, self.inputs))):
            is_stale = self.table[name].to_numpy(object) != np.array(values, dtype=object)
            for title, rows in (("lightpaths", self.failure == ""), ("restorations", self.failure != "")):
                if is_stale[rows].any():
                    self.verdict.warnings.append(f"Some {title} state a {name} that is out of date.")

    def _equipment_ranges(
        self, first: Array, layout: str, fail: Callable[[Array, Callable[[int], str] | str], None]
    ) -> None:
        """Check that each new row lies within its transceiver's tuning range and the passband of its links."""
        allowed, width, row, link = self.physics.allowed, self.column["slots"], self.routes.owners, self.routes.values
        low, high = allowed.tuning[self.physics.band.band_at(2 * first + width), self.mode].T
        outside = (first < low) | (first + width > high)
        fail(self.new & outside, f"it lies outside its transceiver's frequency range{layout}")
        dark = np.pad(np.cumsum(~allowed.passband, axis=1), ((0, 0), (1, 0)))
        barred = (dark[link, (first + width).astype(int)[row]] > dark[link, first.astype(int)[row]]) & self.new[row]
        where = dict(zip(row[barred].tolist(), link[barred].tolist(), strict=True))
        fail(
            np.isin(np.arange(len(width)), list(where)),
            lambda p: (
                "it lies outside the bands or the amplifiers' frequency range of "
                f"{self.inputs.network.link_name(where[p])}{layout}"
            ),
        )

    def power(self) -> None:
        """Check that each row's launch power agrees with its PSD, and that the settings allow that PSD."""
        psd = self.column["psd_uw_per_ghz"]
        launch_dbm = db(launch_mw(psd, self.column["baud_gbd"]))
        self.fail(
            np.abs(self.column["launch_dbm"] - launch_dbm) > 0.01,
            lambda p: f"its psd_uw_per_ghz makes launch_dbm {launch_dbm[p]:.3f}; change the two together",
        )
        if self.settings.power == "per_lightpath":
            self.fail(
                self.new & (psd > self.settings.psd_max_uw_per_ghz * (1 + 1e-9)), "its PSD is over psd_max_uw_per_ghz"
            )
        else:
            asked = self.settings.psd_uw_per_ghz
            uniform = self.summary["uniform_psd_uw_per_ghz"] if asked == "auto" else asked
            self.fail_from_format_3(
                self.new & ~(np.abs(db(psd / uniform)) <= _SAME_POWER_DB),
                f"power is 'uniform', and its PSD is not the plan's {uniform:.6g} µW/GHz",
            )

    def power_limits(self, lit_now: Array, when: str) -> None:
        """Check the total launch power of the rows in `lit_now`, on each link to which new rows add power."""
        allowed, center = self.physics.allowed, self.physics.center(self.mode, self.first)
        power_mw = np.where(lit_now, launch_mw(self.column["psd_uw_per_ghz"], self.column["baud_gbd"]), 0.0)
        added = allowed.loads_mw(self.routes, center, np.where(self.new, power_mw, 0.0))
        for limit, load_mw, new_mw in zip(
            allowed.power_limits, allowed.loads_mw(self.routes, center, power_mw), added, strict=True
        ):
            for link in np.flatnonzero((load_mw > limit.most_mw * (1 + 1e-9)) & (new_mw > 1e-12)).tolist():
                self.verdict.failures.append(
                    f"{self.inputs.network.link_name(link)} carries {db(load_mw[link]):.2f} dBm of launch power{when}, "
                    f"over {limit.cause}, which allows {db(limit.most_mw[link]):.2f}."
                )

    def modes_and_psds(self, year: float) -> tuple[Array, Array]:
        """Return the mode and the PSD that each row has in this year."""
        if (table := as_in_year(self.table, self.inputs, year)) is self.table:
            return self.mode, self.column["psd_uw_per_ghz"]
        return mode_numbers(table["mode"], self.inputs), numbers(table, "psd_uw_per_ghz")

    def baselines_in(self, year: int) -> dict[int, in_service.Baseline]:
        """Return the baselines of the lit channels that are not yet retuned. The others are judged as new ones."""
        retuned = is_retuned(self.table, year)
        return {row: baseline for row, baseline in self.baseline.items() if not retuned[row]}

    def measured(self, year: int, lit_now: Array, weakened: Mapping[int, in_service.Baseline] | None = None) -> Quality:
        """Compute the SNR that each row has and needs in this year, with the rows in `lit_now` lit together.

        A row in `weakened` is judged by the baseline given there, whether it is new or a lit channel.
        """
        rows, (mode, psd) = np.flatnonzero(lit_now), self.modes_and_psds(year)
        lit = self.routes.take(rows), mode[rows], self.first[rows]
        noise = self.physics.noise(*lit, psd[rows])
        snr_db, needed_db, received_dbm = np.full((3, len(lit_now)), np.nan)
        snr_db[rows], received_dbm[rows] = noise.snr_db + self.offset_db[rows], noise.received_dbm
        needed_db[rows] = self.physics.needed_db(*lit, noise.received_dbm)
        is_new, in_use, broken = lit_now.copy(), lit_now.copy(), np.zeros(len(lit_now), dtype=bool)
        for row, baseline in {**self.baselines_in(year), **(weakened or {})}.items():
            is_new[row], in_use[row], needed_db[row] = False, baseline.works and lit_now[row], baseline.kept_db
            broken[row] = baseline.works and not snr_db[row] - baseline.bare_db >= -2 * MARGIN_TOLERANCE_DB
        margin_db = snr_db - needed_db
        least_margin_db = float(margin_db[lit_now & (np.isfinite(needed_db) | is_new)].min(initial=np.inf))
        is_power_out_of_range = in_use & self.physics.receivers.out_of_range(mode, received_dbm)
        failing = lit_now & ~is_power_out_of_range & ~(margin_db >= -MARGIN_TOLERANCE_DB)
        return Quality(
            snr_db, needed_db, received_dbm, is_new, in_use, broken, is_power_out_of_range, failing, least_margin_db
        )

    def quality(self, own: Quality, when: str) -> None:
        """Record a failure for each row that lacks its SNR, or is received outside its power range."""
        modes, failing = self.inputs.modes, own.failing

        def figures(p: int) -> str:
            demand = "its mode needs" if own.is_new[p] else "it must keep"
            return f"its SNR is {own.snr_db[p]:.3f} dB{when}, and {demand} {own.needed_db[p]:.3f}"

        self.fail(
            own.is_power_out_of_range,
            lambda p: (
                f"it is received at {own.received_dbm[p]:.2f} dBm{when}, and its mode takes "
                f"{modes.rx_low_dbm[self.mode[p]]:g} to {modes.rx_high_dbm[self.mode[p]]:g}"
            ),
        )
        self.fail(failing & own.is_new, lambda p: f"it fails QoT: {figures(p)}")
        self.fail(failing & own.broken, lambda p: f"it is lit, and with the new lightpaths it fails QoT: {figures(p)}")
        had_margins = np.isin(np.arange(len(failing)), [p for p, each in self.baseline.items() if each.has_margins])
        for among, fail in ((had_margins, self.fail), (~had_margins, self.fail_from_format_3)):
            eroded = failing & ~own.is_new & ~own.broken & among
            fail(eroded, lambda p: f"it is lit, and the new lightpaths take too much of its margin: {figures(p)}")

    def is_stale(self, own: Quality) -> Array:
        """Mark the rows in use that state another SNR, threshold or residual margin than they have."""
        stated = np.array([self.column[name][own.in_use] for name in STATED_COLUMNS])
        true = np.array([own.snr_db, own.needed_db, own.snr_db - own.needed_db])[:, own.in_use]
        found = np.zeros(len(self.table), dtype=bool)
        found[own.in_use] = (np.abs(stated - true) > 0.01).any(axis=0)
        if "model_margin_db" in self.table:
            margin_db = self.physics.model_margin_db(self.routes, self.mode, self.first)
            found |= own.in_use & (np.abs(numbers(self.table, "model_margin_db") - margin_db) > 0.01)
        return found

    def mirrors(self) -> None:
        """With `bidirectional`, check that each new lightpath and connection has a match in the reverse direction."""
        if not self.settings.bidirectional:
            return
        reverse = self.inputs.network.links.reverse
        shared = list(zip(self.first, self.mode, numbers(self.table, "year"), self.failure, strict=True))
        out = [(tuple(self.routes.row(p).tolist()), shared[p]) for p in range(len(shared))]
        back = [(tuple(reverse[self.routes.row(p)][::-1].tolist()), shared[p]) for p in range(len(shared))]
        present = set(compress(out, self.new))
        alone = [each not in present for each in back]
        dated = ", from the same year" if len(self.inputs.years) > 1 else ""
        one_way = self.new & np.array(alone, dtype=bool)
        self.fail(one_way, f"no lightpath runs back over its route, in its slots and mode{dated}")
        if not one_way.any():
            self.fail_from_format_3(
                np.isin(np.arange(len(shared)), self._unmirrored(out, back)),
                "no connection runs back over the same lightpaths as its own, in the same roles",
            )

    def _unmirrored(self, out: Sequence[Hashable], back: Sequence[Hashable]) -> list[int]:
        """Return the first row of each new connection that has no match in the reverse direction.

        `out` identifies each row's lightpath, and `back` the lightpath that would be its reverse.
        """
        new = [each for each in connections_of(self.table, self.settings) if not each.lit]
        present = {tuple(tuple(out[p] for p in path) for path in each.paths) for each in new}
        return [
            each.rows[0]
            for each in new
            if tuple(tuple(back[p] for p in reversed(path)) for path in each.paths) not in present
        ]


def _touches(dark: Array, first: Array, width: Array) -> Array:
    """Mark the slot ranges that include a slot that `dark` marks."""
    count = np.concatenate([[0], np.cumsum(dark)])
    return count[(first + width).astype(int)] > count[first.astype(int)]
