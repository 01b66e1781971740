"""Adds the channels that are already lit to the inputs, from a saved plan or from a table."""

import json
import math
from collections import Counter, defaultdict
from dataclasses import fields, replace
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from jesm.base.arrays import Ragged
from jesm.base.errors import listing, matching, suggestion
from jesm.formats.source import Source
from jesm.formats.tables import lit as lit_table
from jesm.formats.tables.lit import Channel
from jesm.formats.tables.modes import Mode, as_columns
from jesm.formats.traffic.demands import NodeNames
from jesm.model.band import SLOT_THZ, Band
from jesm.model.inputs import Inputs, Lit, Modes, Spares
from jesm.physics.line import launch_mw
from jesm.physics.margin import logon_psd, worst_xci
from jesm.physics.snr import Physics
from jesm.results.lit_plan import LitPlan
from jesm.results.plan import PlanTables, inputs_of
from jesm.results.table import band_numbers, items, lit_by
from jesm.settings import SLOT_GHZ, Settings
from jesm.verify.folder import checked_plan
from jesm.verify.plan import verify_plan
from jesm.verify.service.orders import USES, service_of, transceivers
from jesm.verify.verdict import Verdict

# The part of its width that a channel of unknown make is taken to fill, as 32 GBd do in 50 GHz. Most fill more, and
# interfere less at the same power.
_FILL = 0.64
_FIRST_CALENDAR_YEAR = 1900  # smaller numbers count from each plan's own start


def with_lit(inputs: Inputs, settings: Settings, given: Path | Source | PlanTables) -> Inputs:
    """`given` is a plan or its folder, or a table or its path."""
    if isinstance(given, Path) and not given.is_dir():
        given = Source.open(given, settings.encoding)
    if not isinstance(given, Source):
        label = str(given) if isinstance(given, Path) else "the lit plan"
        source = Source(label if settings.builds_on is None else f"the plan of {settings.builds_on}", b"")
        plan, verdict = checked_plan(given) if isinstance(given, Path) else (given, verify_plan(given))
        if plan.summary["status"] == "infeasible" and settings.builds_on is not None:
            return replace(
                inputs, no_basis=f"It builds on {settings.builds_on!r}, which has no plan. {plan.summary['reason']}"
            )
        if plan.summary["status"] == "infeasible":
            raise source.error("it holds no plan, so nothing is lit. Name the folder of a plan that exists.")
        channels, earlier = _channels_of(plan, verdict, source, settings), _rows(inputs_of(plan).modes)
        built_year: int | None = _built_year(inputs_of(plan).years, source, settings)
        spares = _spares_of(plan, source, settings)
        is_whole = not verdict.failures and len(channels) == len(plan.lightpaths) == plan.summary["lightpaths"]
        inputs = replace(inputs, lit_plan=LitPlan.of(plan, inputs, is_whole).as_text())
    else:
        source = given
        channels, earlier = lit_table.read(source, NodeNames(inputs.network.nodes.name, {}), settings), {}
        channels, spares = _of_table(channels, source, settings.lit_year), Counter()
        built_year = settings.lit_year
        _warn_of_later_channels(channels, source, inputs.years[0], settings)
    if built_year and _FIRST_CALENDAR_YEAR <= inputs.years[0] < built_year:
        source.warn(
            f"it is taken as built up to {built_year}, but the traffic starts in {inputs.years[0]}. The plan may order "
            "for years that are past, and count on channels that they did not have. Delete those years of the traffic."
        )
    builder = _Builder(inputs, settings, source, earlier)
    for channel in channels:
        builder.add(channel)
    owned = [(node, builder.earlier_mode(mode).name, band, count) for (node, mode, band), count in spares.items()]
    modes, lit = builder.tables({mode for _, mode, *_ in owned})
    notes, warnings = (*inputs.notes, *source.notes), (*inputs.warnings, *source.warnings)
    return replace(
        inputs, modes=modes, lit=lit, spares=_spares(owned, inputs, modes, builder.band), notes=notes, warnings=warnings
    )


def _spares_of(plan: PlanTables, source: Source, settings: Settings) -> Counter[tuple[str, str, str]]:
    """Count by node, mode and band the transceivers that the plan has by the built year, and that no channel takes.

    They are its spares, and those of one-way traffic that could have shared a transceiver with a regenerator or with
    a channel that was lit already.
    """
    if plan.restorations is not None and not settings.restores:
        source.warn(
            "it was planned with restoration, and this run is not, so new lightpaths may take the slots and the margin "
            "that its restorations need. Set restoration to link."
        )
    if plan.restorations is None and inputs_of(plan).spares is None:
        return Counter()
    (table, service), built_year = service_of(plan), _built_year(inputs_of(plan).years, source, settings)
    owned = Counter[tuple[str, str, str]]()
    for row in transceivers(table, service, inputs_of(plan)).to_dict("records"):
        owned[row["node"], row["mode"], row["band"]] += sum(row[use] for use in USES) * (row["year"] <= built_year)
    lit, band = table[lit_by(table, built_year)], Band.of(service.settings)
    bands = [band.names[number] for number in band_numbers(lit, band)]
    sending, receiving = (Counter(zip(lit[end], lit["mode"], bands, strict=True)) for end in ("source", "target"))
    return owned - (sending | receiving)


def _spares(owned: list[tuple[str, str, str, int]], inputs: Inputs, modes: Modes, band: Band) -> Spares | None:
    """Spares at a node or in a band that the network no longer has are of no use."""
    nodes, names = inputs.network.nodes.name.tolist(), modes.name.tolist()
    kept = [(node, mode, own, count) for node, mode, own, count in owned if node in nodes and own in ("", *band.names)]
    if not kept:
        return None
    node, mode, band_name, count = zip(*kept, strict=True)
    return Spares(
        node=np.array([nodes.index(name) for name in node]),
        mode=np.array([names.index(name) for name in mode]),
        count=np.array(count),
        band=np.array(band_name, dtype=object),
    )


def _rows(modes: Modes) -> dict[str, Mode]:
    columns = [getattr(modes, field.name).tolist() for field in fields(Mode)]
    return {values[0]: Mode(*values) for values in zip(*columns, strict=True)}


def _channels_of(plan: PlanTables, verdict: Verdict, source: Source, settings: Settings) -> list[Channel]:
    """An edited plan may fail its checks and still be lit, but it must say plainly where each channel lies."""
    if verdict.failures and math.isnan(verdict.min_q_db):  # the check stopped before it came to the physics
        raise source.error(f"it fails its check. {verdict.failures[0]} Correct it; `jesm check` lists all its faults.")
    if verdict.failures:
        source.note(f"it is taken as lit although it fails its check. {verdict.failures[0]}")
    table, service = service_of(plan)
    connection_of = {row: number for number, each in enumerate(service.connections) for row in each.rows}
    lit_now = lit_by(table, _built_year(inputs_of(plan).years, source, settings))
    rows = table.to_dict("records")
    return [_of_plan(number, rows[number], connection_of[number]) for number in np.flatnonzero(lit_now).tolist()]


def _built_year(years: list[int], source: Source, settings: Settings) -> int:
    if settings.lit_year is None and len(years) > 1 and settings.builds_on is None:
        raise source.error(
            f"it plans the years {years[0]} to {years[-1]}. Set lit_year to the last of them that has been built."
        )
    if settings.lit_year not in (None, *years):
        raise source.error(f"lit_year is {settings.lit_year}, and its years are {listing(years)}. Choose one of them.")
    return years[-1] if settings.lit_year is None else settings.lit_year


def _of_table(channels: list[Channel], source: Source, lit_year: int | None) -> list[Channel]:
    """A year may only say when a channel was installed, so without `lit_year` all are lit."""
    years = sorted({channel.year for channel in channels if not math.isnan(channel.year)})
    if lit_year is None:
        if len(years) > 1:
            source.note("its channels of every year are taken as lit. Set lit_year to leave out the later ones.")
        return channels
    if years and len({year < _FIRST_CALENDAR_YEAR for year in (lit_year, *years)}) > 1:
        raise source.error(
            f"lit_year is {lit_year}, and its years are {listing(f'{year:g}' for year in years)}. "
            "Write all of them as calendar years, or none."
        )
    if not years or lit_year < years[0]:
        own = f"its first year is {years[0]:g}" if years else "it gives no channel a year"
        raise source.error(f"lit_year is {lit_year}, and {own}. Correct lit_year, or leave it out.")
    return [channel for channel in channels if not channel.year > lit_year]


def _warn_of_later_channels(channels: list[Channel], source: Source, first_year: int, settings: Settings) -> None:
    later = [channel.where for channel in channels if _FIRST_CALENDAR_YEAR <= first_year < channel.year]
    if later and settings.lit_year is None:
        source.warn(
            f"the traffic starts in {first_year}, and these channels of later years are taken as lit by then: "
            f"{listing(dict.fromkeys(later))}. Set lit_year to leave them out."
        )


def _of_plan(number: int, row: dict[str, Any], connection: int) -> Channel:
    path = list(row["path"])
    return Channel(
        where=f"lightpath {number}",
        path=path,
        fibres=list(row["fibres"]) if any(items(row["fibres"])) else [0] * (len(path) - 1),
        center_thz=row["center_thz"],
        mode=row["mode"],
        slots=row["slots"],
        baud_gbd=row["baud_gbd"],
        launch_mw=math.nan,
        psd_uw_per_ghz=row["psd_uw_per_ghz"],
        connection=connection,
        backup=row["role"] == "backup",
        segment=int(row["segment"]),
        demands=tuple(map(str, row["demands"])),
    )


class _Builder:
    def __init__(self, inputs: Inputs, settings: Settings, source: Source, earlier: dict[str, Mode]) -> None:
        self.inputs, self.settings, self.source, self.earlier = inputs, settings, source, earlier
        self.band, self.modes, self.link_of = Band.of(settings), _rows(inputs.modes), inputs.network.link_numbers()
        self.taken = np.full((len(self.link_of), 2 * self.band.slots), -1, dtype=np.int32)  # by half slot
        self.channels: list[tuple[Channel, list[int], str, float]] = []
        self._usual_psd: float | None = None

    def earlier_mode(self, name: str) -> Mode:
        """A saved plan's mode is this run's of the same name, unless that is another transceiver."""
        old, now = self.earlier[name], self.modes.get(name)
        if self.settings.grid_ghz and now and (now.baud_gbd, now.bitrate_gbps) == (old.baud_gbd, old.bitrate_gbps):
            old = replace(now, slots=old.slots)  # only the grid has changed its width
        signal = attrgetter("baud_gbd", "slots", "bitrate_gbps")
        while (now := self.modes.get(name)) and signal(now) != signal(old):
            name += " (lit)"
        if now and (now.threshold_db, now.penalties) != (old.threshold_db, old.penalties):
            self.source.note(
                "some of its modes now have other thresholds or penalties than it was planned with, and its channels "
                "are judged by the present ones."
            )
        return self.modes.setdefault(name, replace(old, name=name, offered=False))

    def _mode(self, channel: Channel) -> Mode:
        if channel.mode in self.earlier:
            return self.earlier_mode(channel.mode)
        if listed := matching(channel.mode, self.modes):
            mode = self.modes[listed]
            if listed != channel.mode:
                self.source.note("mode names were matched without regard to letter case.")
            if channel.slots != mode.slots and not math.isnan(channel.slots):
                if channel.slots * SLOT_GHZ < mode.baud_gbd:
                    raise self.source.error(
                        f"its width cannot hold the {mode.baud_gbd:g} GBd of its mode. Correct it.", channel.where
                    )
                name = f"{mode.name} in {channel.slots * SLOT_GHZ:g} GHz"
                return self.modes.setdefault(name, replace(mode, name=name, slots=int(channel.slots), offered=False))
            return mode
        if channel.mode and not channel.mode.startswith("unknown, "):
            hint = (
                suggestion(channel.mode, self.modes)
                or " Add it to modes, or leave the cell blank and give a width and a power."
            )
            raise self.source.error(f"the mode table has no mode {channel.mode!r}.{hint}", channel.where)
        if math.isnan(channel.slots) or math.isnan(np.fmax(channel.launch_mw, channel.psd_uw_per_ghz)):
            raise self.source.error(
                "it has no mode, so it needs a width and a power. Give width_ghz or m, and launch_dbm.", channel.where
            )
        baud_gbd, width_ghz = channel.baud_gbd, channel.slots * SLOT_GHZ
        if math.isnan(baud_gbd):
            baud_gbd = _FILL * width_ghz
            self.source.note(f"a channel with no mode and no baud_gbd is taken to fill {_FILL:.0%} of its width.")
        if baud_gbd > width_ghz:
            raise self.source.error(f"its width cannot hold {baud_gbd:g} GBd. Correct it.", channel.where)
        name = f"unknown, {baud_gbd:g} GBd in {width_ghz:g} GHz"
        return self.modes.setdefault(
            name, Mode(name, baud_gbd, int(channel.slots), 0.0, -100.0, math.nan, "{}", 0.0, offered=False)
        )

    def _psd(self, channel: Channel, mode: Mode) -> float:
        if not math.isnan(channel.psd_uw_per_ghz):
            if abs(math.log10(launch_mw(channel.psd_uw_per_ghz, mode.baud_gbd) / channel.launch_mw)) > 0.001:
                raise self.source.error("its launch_dbm and psd_uw_per_ghz disagree. Keep one.", channel.where)
            return channel.psd_uw_per_ghz
        if not math.isnan(channel.launch_mw):
            return float(channel.launch_mw / launch_mw(1.0, mode.baud_gbd))
        if self._usual_psd is None:
            self._usual_psd = usual_psd(self.inputs, self.settings)
            self.source.note(f"a channel with no power is taken to have {self._usual_psd:.4g} µW/GHz.")
        return self._usual_psd

    def add(self, channel: Channel) -> None:
        links, mode = [], self._mode(channel)
        for (start, end), fibre in zip(pairwise(channel.path), channel.fibres, strict=True):
            if (start, end, fibre) not in self.link_of:
                which = f" (fibre {fibre})" if fibre else ""
                raise self.source.error(
                    f"the network has no link {start} → {end}{which}. Correct its path.", channel.where
                )
            links.append(self.link_of[start, end, fibre])
        low = round((channel.center_thz - self.band.start_thz) / (SLOT_THZ / 2)) - mode.slots
        high = low + 2 * mode.slots
        if not ((2 * self.band.edges[:, 0] <= low) & (high <= 2 * self.band.edges[:, 1])).any():
            hint = " grid_ghz cuts a band down to whole channels." if self.settings.grid_ghz else ""
            raise self.source.error(
                f"at {channel.center_thz:g} THz it does not lie within a band of this plan, which runs from "
                f"{self.band.start_thz:g} to {self.band.end_thz:g} THz. Widen slots or bands, and use blocked_thz "
                f"to keep new lightpaths out.{hint}",
                channel.where,
            )
        for link in links:
            if (other := self.taken[link, low:high].max()) >= 0:
                where = self.inputs.network.link_name(link)
                hint = " Under grid_ghz, one with no width takes a whole channel." if self.settings.grid_ghz else ""
                raise self.source.error(
                    f"it overlaps {self.channels[other][0].where} on {where}. Correct one.{hint}", channel.where
                )
        self.taken[links, low:high] = len(self.channels)
        self.channels.append((channel, links, mode.name, self._psd(channel, mode)))

    def _connections(self) -> list[tuple[int, int, str, str]]:
        """Give each channel's connection number, its segment, and the connection's ends."""
        grouped: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for place, (channel, *_) in enumerate(self.channels):
            grouped[channel.connection][channel.backup].append(place)
        found: dict[int, tuple[int, int, str, str]] = {}
        for number, paths in enumerate(grouped.values()):
            ends = None
            for path in filter(None, paths):
                path.sort(key=lambda place: self.channels[place][0].segment)
                parts = [self.channels[place][0] for place in path]
                own = parts[0].path[0], parts[-1].path[-1]
                if own != (ends := ends or own) or any(a.path[-1] != b.path[0] for a, b in pairwise(parts)):
                    raise self.source.error(
                        "the channels of its connection do not join up. Correct their segments, or give each its own "
                        "connection.",
                        parts[-1].where,
                    )
                found |= {place: (number, segment, *ends) for segment, place in enumerate(path)}
        return [found[place] for place in range(len(self.channels))]

    def tables(self, spare_modes: set[str]) -> tuple[Modes, Lit]:
        used = {name for _, _, name, _ in self.channels} | spare_modes
        modes = as_columns([mode for mode in self.modes.values() if mode.offered or mode.name in used])
        if not self.channels:
            return modes, Lit.none()
        channels, links, mode_names, psd = zip(*self.channels, strict=True)
        connection, segment, source, target = zip(*self._connections(), strict=True)
        mode_of, node_of = (
            {name: i for i, name in enumerate(names)} for names in (modes.name, self.inputs.network.nodes.name)
        )
        return modes, Lit(
            links=Ragged.of(links),
            mode=np.array([mode_of[name] for name in mode_names]),
            center_thz=np.array([channel.center_thz for channel in channels]),
            psd_uw_per_ghz=np.array(psd, dtype=float),
            connection=np.array(connection),
            backup=np.array([int(channel.backup) for channel in channels]),
            segment=np.array(segment),
            demand_source=np.array([node_of[name] for name in source]),
            demand_target=np.array([node_of[name] for name in target]),
            demands=np.array([json.dumps(channel.demands) for channel in channels], dtype=object),
        )


def usual_psd(inputs: Inputs, settings: Settings) -> float:
    """Give the PSD that is set, or else the one that the line was designed for, or else the LOGON optimum."""
    if settings.psd_uw_per_ghz != "auto":
        return settings.psd_uw_per_ghz
    if inputs.network.design:
        return inputs.network.design.psd_uw_per_ghz
    physics = Physics(inputs, settings)
    best = logon_psd(physics.medium, physics.carriers, worst_xci(physics.medium, physics.carriers, physics.band.slots))
    return max(round(best, 2), 0.01) if math.isfinite(best) else settings.psd_max_uw_per_ghz
