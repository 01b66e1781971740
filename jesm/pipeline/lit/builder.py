"""Turns lit channels, as a file describes them, into the tables of modes and of lit channels."""

import json
import math
from collections import defaultdict
from dataclasses import fields, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.base.errors import matching, suggestion
from jesm.formats.source import Source
from jesm.formats.tables.lit import Channel
from jesm.formats.tables.modes import Mode, as_columns
from jesm.model.band import SLOT_THZ, Band
from jesm.model.calibration import NOT_YET_LIT
from jesm.model.inputs import Inputs, Lit, Modes
from jesm.model.retuning import ordered_as, split_ordered_as, with_width, without_width
from jesm.physics.line import launch_mw
from jesm.physics.snr import Physics
from jesm.physics.starting_power import starting_psd
from jesm.settings import SLOT_GHZ, Settings

# The part of its width that a channel of unknown make is taken to fill, as 32 GBd do in 50 GHz. Most fill more, and
# interfere less at the same power.
_FILL = 0.64


def modes_by_name(modes: Modes) -> dict[str, Mode]:
    columns = [getattr(modes, field.name).tolist() for field in fields(Mode)]
    return {values[0]: Mode(*values) for values in zip(*columns, strict=True)}


class Builder:
    """The builder takes one channel after another, and refuses any that does not fit the network or the others."""

    def __init__(self, inputs: Inputs, settings: Settings, source: Source, earlier: dict[str, Mode]) -> None:
        self.inputs, self.settings, self.source, self.earlier = inputs, settings, source, earlier
        self.band, self.modes, self.link_of = (
            Band.of(settings),
            modes_by_name(inputs.modes),
            inputs.network.link_numbers(),
        )
        self.taken = np.full((len(self.link_of), 2 * self.band.slots), -1, dtype=np.int32)  # by half slot
        self.channels: list[tuple[Channel, list[int], str, float]] = []
        self._usual_psd: float | None = None
        self._modes_when_read: list[str] = []  # "" for a channel that was lit after the readings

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

    def _mode_on_its_transceiver(self, channel: Channel) -> Mode:
        """A channel that was retuned to a less capable mode can still run all that its transceiver was ordered for."""
        name, ordered_for = (channel.mode, "") if channel.mode in self.earlier else split_ordered_as(channel.mode)
        mode = self._mode(replace(channel, mode=name))
        for previous in (ordered_for, channel.previous_mode):
            if previous in self.earlier or (previous := split_ordered_as(previous)[1] or previous) in self.modes:
                ordered = self._mode(replace(channel, mode=previous))
                if ordered.transceiver == mode.transceiver and ordered.capability > mode.capability:
                    name = ordered_as(mode.name, ordered.name)
                    mode = replace(mode, name=name, capability=ordered.capability, offered=False)
                    mode = self.modes.setdefault(name, mode)
        return mode

    def _mode(self, channel: Channel) -> Mode:
        if channel.mode in self.earlier:
            return self.earlier_mode(channel.mode)
        if listed := matching(channel.mode, self.modes) or matching(without_width(channel.mode), self.modes):
            mode = self.modes[listed]
            if listed not in (channel.mode, without_width(channel.mode)):
                self.source.note("mode names were matched without regard to letter case.")
            if channel.slots != mode.slots and not math.isnan(channel.slots):
                if channel.slots * SLOT_GHZ < mode.baud_gbd:
                    raise self.source.error(
                        f"its width cannot hold the {mode.baud_gbd:g} GBd of its mode. Correct it.", channel.where
                    )
                name = with_width(mode.name, channel.slots)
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
        links, mode = [], self._mode_on_its_transceiver(channel)
        for (start, end), fibre in zip(pairwise(channel.path), channel.fibres, strict=True):
            if (start, end, fibre) not in self.link_of:
                which = f" (fibre {fibre})" if fibre else ""
                raise self.source.error(
                    f"the network has no link {start} → {end}{which}. Correct its path.", channel.where
                )
            links.append(self.link_of[start, end, fibre])
            if self.inputs.network.links.is_new[links[-1]]:
                cause = f"it is lit on {start} → {end}, which is not there yet. Correct its path, or the link's row."
                raise self.source.error(cause, channel.where)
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
        when_read = self.earlier_mode(channel.mode_when_read) if channel.mode_when_read else mode
        self._modes_when_read.append("" if channel.is_after_readings else when_read.name)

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
        used = {name for _, _, name, _ in self.channels} | spare_modes | set(self._modes_when_read)
        devices = {self.modes[name].transceiver for name in used - {""}} - {""}
        used |= {name for name, mode in self.modes.items() if not mode.orderable and mode.transceiver in devices}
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
            name=np.array([channel.name for channel in channels], dtype=object),
            fixed=np.array([channel.fixed for channel in channels]),
            offset_db=np.zeros(len(channels)),
            correction_db=np.zeros(len(channels)),
            outlier_db=np.zeros(len(channels)),
        )

    def modes_when_read(self, modes: Modes) -> Array:
        """Give the mode that each channel had when the readings were taken."""
        number_of = {name: number for number, name in enumerate(modes.name)} | {"": NOT_YET_LIT}
        return np.array([number_of[name] for name in self._modes_when_read], dtype=np.int64)


def usual_psd(inputs: Inputs, settings: Settings) -> float:
    """Give the PSD that is set, or else the one that the line was designed for, or else the LOGON optimum."""
    if settings.psd_uw_per_ghz == "auto" and inputs.network.design:
        return inputs.network.design.psd_uw_per_ghz
    return starting_psd(Physics(inputs, settings))
