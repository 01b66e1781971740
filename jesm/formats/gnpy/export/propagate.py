"""Cross-check a plan with GNPy: its elements propagate each link's planned spectrum, and its transceiver judges it.

Noise is kept as a noise-to-signal ratio (NSR), the inverse of the linear SNR. A hop is one lightpath on one link.
"""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from jesm.base.arrays import Array, db, undb
from jesm.formats.gnpy import library, receiver
from jesm.formats.gnpy.export import Exporter
from jesm.formats.gnpy.export.plain_line import PlainLine
from jesm.formats.gnpy.library import kind_of
from jesm.formats.gnpy.numerical import NumericalModel
from jesm.settings import SLOT_GHZ

_SETTLED_DB = 0.005


@dataclass(frozen=True)
class Received:
    """Received holds what GNPy finds at the receivers. Each array has one value for each lightpath."""

    snr_db: Array
    margin_db: Array  # the residual margin by GNPy's transceiver, after sys_margins and the mode's penalties
    power_dbm: Array  # at the receiver; NaN on JESM's own line
    saturated: list[str]  # the amplifiers whose gain fell


class Propagation:
    """A Propagation sends an exported plan through GNPy's elements. Use it within a `library.session`."""

    def __init__(self, exporter: Exporter) -> None:
        self.exporter, self.routes, table = exporter, exporter.routes, exporter.table
        self.plain_line = exporter.line if isinstance(exporter.line, PlainLine) else None
        files = exporter.line.files("check")
        self.graph, equipment = library.load(files) if self.plain_line else library.load_designed(files)
        self.reference, self.element = equipment["SI"]["default"], {each.uid: each for each in self.graph}
        self.frequency = np.round(table["center_thz"].to_numpy(float) * 1e12, -3)
        self.baud_rate = table["baud_gbd"].to_numpy(float) * 1e9
        self.width = table["slots"].to_numpy(float) * SLOT_GHZ * 1e9
        self.launch_dbm = table["launch_dbm"].to_numpy(float)
        self.numerical = NumericalModel() if exporter.settings.physics == "wideband" else None
        self.lines = {
            link: library.line_from(self.graph, self.element[exporter.line.first_uid(link)])
            for link in np.unique(self.routes.values).tolist()
        }
        self.saturated: list[str] = []
        loaded = {
            mode: receiver.load_mode(exporter.physics.inputs, exporter.settings, mode) for mode in set(exporter.mode)
        }
        self.modes = [loaded[mode] for mode in exporter.mode]

    def _target_dbm(self, link: int) -> float:
        """Return the power at which a lightpath launched at 0 dBm enters this link."""
        if self.plain_line:
            return -float(self.plain_line.node_loss_db[link])
        first = self.lines[link][0][0]
        site, level_dbm = next(self.graph.predecessors(first)), self.reference.tx_power_dbm
        if kind_of(site) == "Roadm":
            level_dbm = site.get_per_degree_ref_power(first.uid)
        return 0.0 if level_dbm is None else float(level_dbm - self.reference.power_dbm)

    def _through(self, link: int, paths: Array, power_dbm: Array) -> Any:
        """Propagate the lightpaths `paths` through a link, entering at `power_dbm`. Return the spectrum at its end."""
        from gnpy.core.info import create_arbitrary_spectral_information

        spectrum = create_arbitrary_spectral_information(
            self.frequency[paths], 1e-3 * undb(power_dbm), self.baud_rate[paths], 100.0, slot_width=self.width[paths]
        )
        for element in copy.deepcopy(self.lines[link][0]):  # a copy, since saturation changes an amplifier
            if kind_of(element) == "Fiber" and self.numerical:
                self.numerical.correct(spectrum, element)
            if kind_of(element) in ("Fiber", "Fused"):
                element.propagate(spectrum)
                continue
            spectrum = self._amplified(spectrum, element)
            if self.plain_line and self.numerical:  # JESM's amplifiers undo the Raman tilt
                spectrum.apply_gain_db(self.launch_dbm[paths] - spectrum.signal_dbm)
        return spectrum

    def _amplified(self, spectrum: Any, element: Any) -> Any:
        from gnpy.core.info import demuxed_spectral_information, muxed_spectral_information

        parts = []
        for amplifier in element.amplifiers.values() if kind_of(element) == "Multiband_amplifier" else [element]:
            if (part := demuxed_spectral_information(spectrum, amplifier.params.bands[0])) is None:
                continue
            # OpenROADM's models take one slot width, only for the mean power in 50 GHz, which the mean width gives.
            gain_db, widths = amplifier.effective_gain, part.slot_width
            part._slot_width = np.full(len(widths), widths.mean())
            amplifier.propagate(part)
            part._slot_width = widths
            parts.append(part)
            if amplifier.effective_gain < gain_db - 0.01:
                self.saturated.append(element.uid)
        if sum(part.number_of_channels for part in parts) != spectrum.number_of_channels:
            raise ValueError(f"a lightpath lies outside the range of {element.uid}")
        return muxed_spectral_information(parts)

    def _turn(self, path: int, before: int | None, after: int | None) -> Array:
        """Return a ROADM's NSR in 0.1 nm, PMD² in ps², PDL² and least loss, between the links `before` and `after`.

        `before` is None where the lightpath is added, and `after` where it is dropped.
        """
        roadm = (
            self.lines[before][1] if before is not None else next(self.graph.predecessors(self.lines[after or 0][0][0]))
        )
        if kind_of(roadm) != "Roadm":
            return np.zeros(4)
        entries = library.ports(self.graph, roadm, adding=True) if before is None else [self.lines[before][0][-1].uid]
        exits = library.ports(self.graph, roadm, adding=False) if after is None else [self.lines[after][0][0].uid]
        if roadm.get_impairment("roadm-maxloss", self.frequency[[path]], entries[0], exits[0]) is None:
            raise ValueError(f"a lightpath lies outside the ranges of {roadm.uid}")
        values = []
        for key, absent in (("osnr", np.inf), ("pmd", 0.0), ("pdl", 0.0), ("maxloss", 0.0)):
            found = roadm.get_impairment(f"roadm-{key}", self.frequency[[path]], entries[0], exits[0])
            values.append(absent if found is None else float(found[0]))
        return np.array([undb(-values[0]), (values[1] * 1e12) ** 2, values[2] ** 2, values[3]])

    def _node_effects(self) -> tuple[Array, Array]:
        """Return the ROADMs' summed NSR, PMD² and PDL², by [lightpath, 3], and the ROADM's loss before each hop."""
        summed, loss_db = np.zeros((len(self.frequency), 3)), np.full(len(self.routes.values), -np.inf)
        for path in range(len(summed)):
            if self.plain_line:
                ends = (self.element[f"roadm {self.exporter.table[end].iloc[path]}"] for end in ("source", "target"))
                summed[path, 0] = np.mean([undb(-roadm.params.add_drop_osnr) for roadm in ends])
                continue
            links = self.routes.row(path).tolist()
            turns = np.array([self._turn(path, *pair) for pair in zip([None, *links], [*links, None], strict=True)])
            summed[path] = turns[:, :3].sum(axis=0)
            loss_db[self.routes.start[path] : self.routes.start[path + 1]] = turns[:-1, 3]
        return summed, loss_db

    def _sent_dbm(self, path: int) -> float:
        """Return the transmitter's power, as gnpy-path-request sets it.

        With no ROADM and no power in the files, a request sets its own, so there is no limit.
        """
        stated = (self.modes[path]["tx_channel_power_max_dbm"], self.reference.tx_power_dbm)
        site = next(self.graph.predecessors(self.lines[self.routes.row(path)[0]][0][0]))
        default_dbm = self.reference.power_dbm if kind_of(site) == "Roadm" else np.inf
        return np.inf if self.plain_line else float(next((dbm for dbm in stated if dbm is not None), default_dbm))

    def _dropped_dbm(self, path: int, arriving_dbm: float) -> float:
        """Return the power at the receiver, after the last ROADM has attenuated it to its target."""
        link = int(self.routes.row(path)[-1])
        site = self.lines[link][1]
        if self.plain_line or kind_of(site) != "Roadm":
            return np.nan if self.plain_line else arriving_dbm
        target_dbm = site.get_per_degree_ref_power(library.ports(self.graph, site, adding=False)[0])
        offset_db = self.launch_dbm[path] - self.reference.power_dbm
        return float(min(target_dbm + offset_db, arriving_dbm - self._turn(path, link, None)[3]))

    def _margins_db(self, lines: dict[str, Array], nodes_nsr: Array) -> Array:
        """Return each lightpath's residual margin. `lines` has an array for each key of `receiver.margin_db`'s line."""
        exporter, margins_db = self.exporter, []
        for path, (mode, tx_osnr_db) in enumerate(zip(self.modes, exporter.tx_osnr_db(), strict=True)):
            sys_margin_db = exporter.modes.sys_margin_db[exporter.mode[path]] or self.reference.sys_margins
            ends_db = [-float(db(nodes_nsr[path])), mode.get("tx_osnr") or tx_osnr_db]
            line = {name: float(values[path]) for name, values in lines.items()}
            margins_db.append(receiver.margin_db(mode, sys_margin_db, self.baud_rate[path], line, ends_db))
        return np.array(margins_db)

    def run(self) -> Received:
        """Propagate every link that carries light, and judge each lightpath at its receiver.

        A ROADM can only attenuate, so light that arrives too weak enters the next link below its target. Such links are
        propagated again until the powers settle.
        """
        routes, owner = self.routes, self.routes.owners
        nodes, roadm_loss_db = self._node_effects()
        target_dbm = self.launch_dbm[owner] + np.array([self._target_dbm(link) for link in routes.values.tolist()])
        transmitter_dbm = np.array([self._sent_dbm(path) for path in range(len(self.modes))])
        entering_dbm, unsettled = target_dbm, set(self.lines)
        results = np.zeros((5, len(owner)))  # NSR, dispersion, PMD², PDL² and the power that leaves
        for _ in range(routes.lengths.max(initial=0) + 1):
            for link in sorted(unsettled):
                hops = np.flatnonzero(routes.values == link)
                hops = hops[np.argsort(self.frequency[owner[hops]])]
                out = self._through(link, owner[hops], entering_dbm[hops])
                results[:, hops] = (
                    1 / out.gsnr,
                    out.chromatic_dispersion * 1e3,
                    (out.pmd * 1e12) ** 2,
                    out.pdl**2,
                    out.pch_dbm,
                )
            arriving_dbm = np.roll(results[4], 1)
            arriving_dbm[routes.start[:-1]] = transmitter_dbm
            possible_dbm = np.minimum(target_dbm, arriving_dbm - roadm_loss_db)
            unsettled = set(routes.values[np.abs(possible_dbm - entering_dbm) > _SETTLED_DB].tolist())
            entering_dbm = possible_dbm
        summed, dispersion, pmd, pdl, _ = (routes.sums(row) for row in results)
        # GNPy's elements each scale the signal's share of a channel, 1/(1 + NSR), so the links' shares multiply.
        compounded = np.expm1(routes.sums(np.log1p(results[0])))
        arriving_dbm = results[4, routes.start[1:] - 1]
        lines = {
            "nsr": compounded if self.exporter.physics.compounds else summed,
            "received_dbm": np.array([self._dropped_dbm(path, dbm) for path, dbm in enumerate(arriving_dbm)]),
            "cd_ps_per_nm": dispersion,
            "pmd_ps": np.sqrt(pmd + nodes[:, 1]),
            "pdl_db": np.sqrt(pdl + nodes[:, 2]),
        }
        if self.plain_line:  # the export leaves out PMD and PDL
            lines |= {kind: met[:, 0] for kind, met in self.exporter.physics.impairments(routes).items()}
        ends = (nodes[:, 0] + undb(-np.array(self.exporter.tx_osnr_db()))) * self.baud_rate / 12.5e9
        ends += self.exporter.physics.receivers.nsr(self.exporter.mode, lines["received_dbm"])
        margin_db, saturated = self._margins_db(lines, nodes[:, 0]), list(dict.fromkeys(self.saturated))
        return Received(-db(ends + lines["nsr"]), margin_db, lines["received_dbm"], saturated)
