"""Write JESM's own spans and amplifiers as GNPy's network and equipment, so that its auto-design adds nothing."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from jesm.base.arrays import db, undb
from jesm.formats.gnpy.library import Json
from jesm.formats.gnpy.line import GAMMA_TO_REFERENCE, N2_M2_PER_W, WAVELENGTH_M
from jesm.model.band import SLOT_THZ
from jesm.physics import gn
from jesm.physics.line import launch_mw
from jesm.physics.line.spans import losses_db, resolve_spans
from jesm.physics.snr import Physics

_NO_NOISE_DB = 100.0
_GUARD_HZ = 0.1e12  # GNPy assigns no slots near the two ends of what the amplifiers cover
# GNPy tells the amplifiers of a multiband site apart by which of these ranges holds their centre.
_GNPY_BANDS_HZ = ((187e12, 189e12), (191.3e12, 196e12))


class PlainLine:
    """A PlainLine gives the exporter the files and element names of a line system that GNPy did not design.

    `psd` is the reference power spectral density in µW/GHz, from which each lightpath has its own offset.
    """

    def __init__(self, physics: Physics, psd: float) -> None:
        self.physics, self.psd, self.remarks = physics, psd, list[str]()
        self.settings, self.network, band = physics.settings, physics.inputs.network, physics.band
        self.realistic = self.settings.physics != "paper"
        self.band = {"min": round(band.start_thz * 1e12), "max": round(band.end_thz * 1e12)}
        self.bands = self._amplified_bands()
        self.amplifiers: dict[str, Json] = {}
        self.fibres: dict[tuple[float, float], str] = {}
        self.spans = resolve_spans(self.network, self.settings)
        # A GNPy ROADM has no loss of its own: it levels each channel to this far below its launch power.
        self.node_loss_db = np.bincount(self.spans.link, self.spans.loss_in_db * self.spans.node)
        self.lines = self._lines()

    def _amplified_bands(self) -> list[tuple[float, float, float]]:
        """Return each amplifier's lowest and highest frequency in Hz, and the dB that its band adds to noise figure."""
        band = self.physics.band
        edges = np.round((band.start_thz + band.edges * SLOT_THZ) * 1e12).tolist()
        edges[0][0] -= _GUARD_HZ
        edges[-1][1] += _GUARD_HZ
        kinds = {tuple(low <= sum(edge) / 2 <= high for low, high in _GNPY_BANDS_HZ) for edge in edges}
        if len(kinds) == len(edges) > 1:
            return [(low, high, more_db) for (low, high), more_db in zip(edges, band.noisier_db.tolist(), strict=True)]
        if np.ptp(band.noisier_db):
            self.remarks.append(
                "GNPy cannot tell these bands apart, so one amplifier with the worst noise figure has all."
            )
        return [(edges[0][0], edges[-1][1], float(band.noisier_db.max()))]

    def transceiver(self, node: int, adding: bool) -> str:
        return f"trx {self.network.nodes.name[node]}"

    def first_uid(self, link: int) -> str:
        return str(self.lines[link][0]["uid"])

    def hop_uids(self, link: int) -> list[str]:
        """Return the uids of the elements that a request must pass to take this link."""
        back = self.network.links.reverse[link]
        if not self.network.links.parallel[link] or back < 0:
            return [self.first_uid(link)]
        return [f"patch {link}", self.first_uid(link)] if link < back else [self.first_uid(link), f"patch {link}"]

    def offset_db(self, psd: float, baud_gbd: float, slots: int) -> float:
        return float(db(psd / self.psd))

    def files(self, title: str) -> Json:
        return {"network": self._network(title), "equipment": self._equipment()}

    def _lines(self) -> list[list[Json]]:
        """Return each link's elements. Every line starts with an amplifier, so that GNPy adds no booster."""
        spans, lines = self.spans, [list[Json]() for _ in self.node_loss_db]
        gain_db = losses_db(spans)[1]
        for row, link in enumerate(spans.link.tolist()):
            line = lines[link]
            if not line and not spans.node[row]:
                line.append(self._amplifier(0.0, -_NO_NOISE_DB))
            if spans.length_km[row] > 0:
                line.append(self._fibre(row))
            elif not (spans.node[row] and spans.amplified[row] and not spans.loss_out_db[row]):
                own_db = spans.loss_out_db[row] + (0.0 if spans.node[row] else spans.loss_in_db[row])
                line.append({"type": "Fused", "params": {"loss": float(own_db)}})
            if spans.amplified[row]:
                line.append(self._amplifier(gain_db[row], spans.noise_figure_db[row]))
        for link, line in enumerate(lines):
            for place, element in enumerate(line):
                # GNPy's YANG parser needs the uid first.
                line[place] = {
                    "uid": f"{element['type'].lower()} {link}.{place} {self.network.link_name(link)}"
                } | element
        return lines

    def _amplifier(self, gain_db: float, noise_figure_db: float) -> Json:
        """Return an amplifier element, and record its type for the equipment file."""
        operational = {"gain_target": round(float(gain_db), 6), "tilt_target": 0, "out_voa": 0}
        flat = {"type_def": "fixed_gain", "gain_flatmax": 60, "gain_min": 0, "p_max": 60, "allowed_for_design": True}
        names = []
        for low, high, more_db in self.bands:
            figure = round(float(noise_figure_db + more_db), 2)
            names.append(f"NF {figure:g} dB" + (f" from {low / 1e12:g} THz" if len(self.bands) > 1 else ""))
            self.amplifiers[names[-1]] = {"nf0": figure, **flat, "f_min": low, "f_max": high}
        if len(names) == 1:
            return {"type": "Edfa", "type_variety": names[0], "operational": operational}
        self.amplifiers[" and ".join(names)] = {
            "type_def": "multi_band",
            "amplifiers": names,
            "allowed_for_design": True,
        }
        amplifiers = [{"type_variety": name, "operational": operational} for name in names]
        return {"type": "Multiband_amplifier", "type_variety": " and ".join(names), "amplifiers": amplifiers}

    def _fibre(self, row: int) -> Json:
        spans = self.spans
        kind = float(spans.beta2_ps2_per_km[row]), float(spans.gamma_per_w_km[row])
        params = {
            "length": float(spans.length_km[row]),
            "length_units": "km",
            "loss_coef": float(spans.attenuation_db_per_km[row]),
            "con_in": float(spans.loss_in_db[row]),
            "con_out": float(spans.loss_out_db[row]),
        }
        return {
            "type": "Fiber",
            "type_variety": self.fibres.setdefault(kind, f"fibre {len(self.fibres)}"),
            "params": params,
        }

    def osnr_db(self, given_db: float, default_db: float) -> float:
        if not self.realistic:
            return _NO_NOISE_DB
        return min(_NO_NOISE_DB, default_db if math.isnan(given_db) else float(given_db))

    def _network(self, title: str) -> Json:
        nodes, links, launch = self.network.nodes, self.network.links, launch_mw(self.psd, 1.0)
        elements: list[Json] = []
        chains: list[list[str]] = []
        levels: dict[str, dict[str, float]] = {}  # by ROADM and by the element that it feeds, in mW/GHz

        def roadm(uid: str, **more: Any) -> None:
            params: Json = {
                "target_psd_out_mWperGHz": launch,
                "per_degree_psd_out_mWperGHz": levels.setdefault(uid, {}),
            }
            if len(self.bands) > 1:
                params["design_bands"] = [{"f_min": low, "f_max": high, "spacing": 50e9} for low, high, _ in self.bands]
            elements.append({"uid": uid, "type": "Roadm", "params": params, **more})

        for node in np.unique([links.source, links.target]).tolist():
            name = nodes.name[node]
            osnr_db = self.osnr_db(nodes.add_drop_osnr_db[node], self.settings.add_drop_osnr_db)
            x, y = (float(np.nan_to_num(column[node])) for column in (nodes.x, nodes.y))
            metadata = {"location": {"city": name, "region": "", "longitude": x, "latitude": y}}
            elements.append({"uid": f"trx {name}", "type": "Transceiver", "metadata": metadata})
            roadm(f"roadm {name}", type_variety=f"add/drop {osnr_db:g} dB", metadata=metadata)
            chains.append([f"trx {name}", f"roadm {name}", f"trx {name}"])
        for link, line in enumerate(self.lines):
            elements += line
            source, target = (f"roadm {nodes.name[end[link]]}" for end in (links.source, links.target))
            uids, back = [element["uid"] for element in line], int(links.reverse[link])
            chain = [source, *uids, target]
            if links.parallel[link] and back >= 0:
                # GNPy finds a line's reverse by its two ROADMs, so a parallel cable gets a lossless one of its own.
                via, patch = f"via {min(link, back)}", f"patch {link}"
                elements.append({"uid": patch, "type": "Fused", "params": {"loss": 0}})
                chain = [source, patch, via, *uids, target] if link < back else [source, *uids, via, patch, target]
                if link < back:
                    roadm(via)
            levels[chain[chain.index(uids[0]) - 1]][uids[0]] = float(launch / undb(self.node_loss_db[link]))
            chains.append(chain)
        connections = [{"from_node": a, "to_node": b} for chain in chains for a, b in pairwise(chain)]
        return {"network_name": title, "elements": elements, "connections": connections}

    def _equipment(self) -> Json:
        roadm = {
            "target_pch_out_db": -20,
            "pmd": 0,
            "pdl": 0,
            "restrictions": {"preamp_variety_list": [], "booster_variety_list": []},
        }
        add_drop = sorted(
            {self.osnr_db(value, self.settings.add_drop_osnr_db) for value in self.network.nodes.add_drop_osnr_db}
        )
        launch_dbm = round(float(db(launch_mw(self.psd, 32.0))), 2)
        return {
            "Edfa": [{"type_variety": name, **values} for name, values in self.amplifiers.items()],
            "Fiber": [
                {
                    "type_variety": name,
                    "dispersion": beta2 / gn.BETA2_PER_DISPERSION * 1e-6,
                    "effective_area": 2
                    * math.pi
                    * N2_M2_PER_W
                    / (WAVELENGTH_M * max(gamma, 0.1) / 1e3 / GAMMA_TO_REFERENCE),
                    "pmd_coef": 1.265e-15,
                }
                for (beta2, gamma), name in self.fibres.items()
            ],
            "Span": [
                {
                    "power_mode": False,
                    "delta_power_range_db": [0, 0, 0],
                    "max_fiber_lineic_loss_for_raman": 0.25,
                    "target_extended_gain": 0,
                    "max_length": 1000,
                    "length_units": "km",
                    "max_loss": 50,
                    "padding": 0,
                    "EOL": 0,
                    "con_in": 0,
                    "con_out": 0,
                }
            ],
            "Roadm": [
                {"type_variety": "default", "add_drop_osnr": add_drop[0], **roadm},
                *({"type_variety": f"add/drop {value:g} dB", "add_drop_osnr": value, **roadm} for value in add_drop),
            ],
            "SI": [
                {
                    "f_min": self.band["min"],
                    "f_max": self.band["max"],
                    "baud_rate": 32e9,
                    "spacing": 50e9,
                    "roll_off": 0.0,
                    "power_dbm": launch_dbm,
                    "tx_power_dbm": launch_dbm + 10,
                    "power_range_db": [0, 0, 1],
                    "tx_osnr": _NO_NOISE_DB,
                    "sys_margins": 0,
                }
            ],
        }
