"""A plan as GNPy's network, equipment and requests, and each link's actual spectrum."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from jesm.base.arrays import Ragged, db, undb
from jesm.formats.gnpy.line import GAMMA_TO_REFERENCE, N2_M2_PER_W, WAVELENGTH_M
from jesm.physics import gn
from jesm.physics.line import losses_db, resolve_spans
from jesm.physics.margin import worst_xci
from jesm.physics.medium import self_interference
from jesm.physics.snr import Physics, launch_mw
from jesm.settings import SLOT_GHZ

_Json = dict[str, Any]
_NO_NOISE_DB = 100.0
_GUARD_THZ = 0.1


class Exporter:
    def __init__(self, physics: Physics, table: pd.DataFrame, routes: Ragged) -> None:
        self.physics, self.table, self.routes = physics, table, routes
        self.settings, self.network, self.modes = physics.settings, physics.inputs.network, physics.inputs.modes
        self.realistic = self.settings.physics == "realistic"
        self.mode = pd.Index(self.modes.name).get_indexer(table["mode"])
        self.psd = float(table["psd_uw_per_ghz"].median())
        self.band = {"min": round(physics.band.start_thz * 1e12), "max": round(physics.band.end_thz * 1e12)}
        self.amplifiers: dict[float, str] = {}
        self.fibres: dict[tuple[float, float], str] = {}
        self.remarks: list[str] = []
        self.spans = resolve_spans(self.network, self.settings)
        # A GNPy ROADM has no loss of its own: it levels each channel to this far below its launch power.
        self.node_loss_db = np.bincount(self.spans.link, self.spans.loss_in_db * self.spans.node)
        self.lines = self._lines()

    def documents(self, title: str) -> dict[str, _Json]:
        if not self.settings.bidirectional:
            self.remarks.append(
                "gnpy-path-request reserves both directions, so it will block some requests of this one-way plan. "
                "Plan with bidirectional=true for that."
            )
        if not self.realistic:
            self.remarks.append("the plan has paper physics, so GNPy will find other SNRs than it states.")
        modes, requests = self._requests()
        return {
            "equipment.json": self._equipment(modes),
            "requests.json": {"path-request": requests},
            "spectra.json": self._spectra(),
            "network.json": self._network(title),
        }

    def _lines(self) -> list[list[_Json]]:
        """Each link's elements. Every line starts with an amplifier, so that GNPy's auto-design adds nothing."""
        spans, lines = self.spans, [list[_Json]() for _ in self.node_loss_db]
        gain_db = losses_db(spans)[1]
        for row, link in enumerate(spans.link.tolist()):
            line = lines[link]
            if not line and not spans.node[row]:
                line.append(self._amplifier(0.0, -_NO_NOISE_DB))
            if spans.length_km[row] > 0:
                line.append(self._fibre(row))
            elif not (spans.node[row] and spans.amplified[row] and not spans.loss_out_db[row]):
                own_db = spans.loss_in_db[row] * (not spans.node[row]) + spans.loss_out_db[row]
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

    def _amplifier(self, gain_db: float, noise_figure_db: float) -> _Json:
        figure = round(float(noise_figure_db), 2)
        operational = {"gain_target": round(float(gain_db), 6), "tilt_target": 0, "out_voa": 0}
        return {
            "type": "Edfa",
            "type_variety": self.amplifiers.setdefault(figure, f"NF {figure:g} dB"),
            "operational": operational,
        }

    def _fibre(self, row: int) -> _Json:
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

    def _osnr_db(self, given_db: float, default_db: float) -> float:
        return (
            min(_NO_NOISE_DB, default_db if math.isnan(given_db) else float(given_db))
            if self.realistic
            else _NO_NOISE_DB
        )

    def _network(self, title: str) -> _Json:
        nodes, links, launch = self.network.nodes, self.network.links, launch_mw(self.psd, 1.0)
        elements: list[_Json] = []
        chains: list[list[str]] = []
        levels: dict[str, dict[str, float]] = {}  # by ROADM and by the element that it feeds, in mW/GHz

        def roadm(uid: str, **more: Any) -> None:
            params = {"target_psd_out_mWperGHz": launch, "per_degree_psd_out_mWperGHz": levels.setdefault(uid, {})}
            elements.append({"uid": uid, "type": "Roadm", "params": params, **more})

        for node in np.unique([links.source, links.target]).tolist():
            name, osnr_db = (
                nodes.name[node],
                self._osnr_db(nodes.add_drop_osnr_db[node], self.settings.add_drop_osnr_db),
            )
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

    def _requests(self) -> tuple[list[_Json], list[_Json]]:
        """A mode for each pairing of mode and power, and a request for each lightpath or two-way pair of them."""
        needed_db = self.physics.needed_db(self.routes, self.mode)
        modes: dict[tuple[int, float, float], _Json] = {}
        requests, allowance_db = [], self._full_comb_allowance_db()
        for p, row in enumerate(self.table.itertuples()):
            if self.settings.bidirectional and row.source > row.target:
                continue
            offset_db = round(float(db(row.psd_uw_per_ghz / self.psd)), 2)
            osnr_db = round(float(needed_db[p] + db(row.baud_gbd / SLOT_GHZ)), 2)
            mode = {
                "format": f"{row.mode}, true OSNR {osnr_db:g} dB, #{len(modes)}",
                "baud_rate": row.baud_gbd * 1e9,
                "OSNR": round(max(0.0, osnr_db - allowance_db), 2),
                "bit_rate": row.bitrate_gbps * 1e9,
                "roll_off": 0.0,
                "tx_osnr": self._osnr_db(self.modes.tx_osnr_db[self.mode[p]], self.settings.tx_osnr_db),
                "min_spacing": row.slots * SLOT_GHZ * 1e9,
                "equalization_offset_db": offset_db,
                "cost": 1,
            }
            mode = modes.setdefault((self.mode[p], offset_db, osnr_db), mode)
            uids = []
            for link in self.routes.row(p).tolist():
                back = self.network.links.reverse[link]
                patch = [f"patch {link}"] * bool(self.network.links.parallel[link] and back >= 0)
                uids += [*patch, self.lines[link][0]["uid"]] if link < back else [self.lines[link][0]["uid"], *patch]
            hops = [
                {
                    "explicit-route-usage": "route-include-ero",
                    "index": index,
                    "num-unnum-hop": {"node-id": uid, "link-tp-id": "any", "hop-type": "STRICT"},
                }
                for index, uid in enumerate(uids)
            ]
            bandwidth = {
                "technology": "flexi-grid",
                "trx_type": "JESM",
                "trx_mode": mode["format"],
                "effective-freq-slot": [{"N": round((row.center_thz - 193.1) / 0.00625), "M": int(row.slots)}],
                "spacing": mode["min_spacing"],
                "path_bandwidth": mode["bit_rate"],
            }
            source, target = f"trx {row.source}", f"trx {row.target}"
            requests.append(
                {
                    "request-id": str(p),
                    "source": source,
                    "destination": target,
                    "src-tp-id": source,
                    "dst-tp-id": target,
                    "bidirectional": self.settings.bidirectional,
                    "path-constraints": {"te-bandwidth": bandwidth},
                    "explicit-route-objects": {"route-object-include-exclude": hops},
                }
            )
        return list(modes.values()), requests

    def _full_comb_allowance_db(self) -> float:
        """How much lower a mode's OSNR must be to pass in gnpy-path-request's full comb."""
        physics, table = self.physics, self.table
        medium, carrier = physics.medium, physics.carriers.of_mode[self.mode]
        per_link = worst_xci(medium, physics.carriers, physics.band.slots) + self_interference(
            medium.strength, medium.profile, medium.xci
        )
        nli = (
            self.routes.total(per_link)[np.arange(len(carrier)), carrier]
            * medium.nli_tilt.max()
            * table["psd_uw_per_ghz"] ** 2
        )
        nsr = undb(-table["snr_db"]) + nli
        # GNPy also takes the noise out of the signal, and lets it interfere.
        allowance_db = max(0.0, round(float((table["threshold_db"] + db(nsr * (1 + nsr))).max()), 1) + 0.5)
        self.remarks.append(
            f"gnpy-path-request assumes a full comb, which this plan does not have, so each mode's OSNR is lowered by "
            f"{allowance_db:.1f} dB. It confirms routes and slots, not SNR. "
            "spectra.json holds each link's actual spectrum."
        )
        return allowance_db

    def _equipment(self, modes: list[_Json]) -> _Json:
        low, high = self.band["min"] - _GUARD_THZ * 1e12, self.band["max"] + _GUARD_THZ * 1e12
        flat = {"type_def": "fixed_gain", "gain_flatmax": 60, "gain_min": 0, "p_max": 60, "f_min": low, "f_max": high}
        roadm = {
            "target_pch_out_db": -20,
            "pmd": 0,
            "pdl": 0,
            "restrictions": {"preamp_variety_list": [], "booster_variety_list": []},
        }
        add_drop = sorted(
            {self._osnr_db(value, self.settings.add_drop_osnr_db) for value in self.network.nodes.add_drop_osnr_db}
        )
        launch_dbm = round(float(db(launch_mw(self.psd, 32.0))), 2)
        return {
            "Edfa": [
                {"type_variety": name, "nf0": figure, "allowed_for_design": True, **flat}
                for figure, name in self.amplifiers.items()
            ],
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
            "Transceiver": [{"type_variety": "JESM", "frequency": self.band, "mode": modes}],
        }

    def _spectra(self) -> _Json:
        table = self.table
        return {
            "lightpaths": [
                {
                    "frequency": row.center_thz * 1e12,
                    "baud_rate": row.baud_gbd * 1e9,
                    "slot_width": row.slots * SLOT_GHZ * 1e9,
                    "launch_dbm": row.launch_dbm,
                    "tx_osnr": self._osnr_db(self.modes.tx_osnr_db[self.mode[p]], self.settings.tx_osnr_db),
                    "ends": [f"roadm {row.source}", f"roadm {row.target}"],
                    "links": self.routes.row(p).tolist(),
                    "snr_db": row.snr_db,
                }
                for p, row in enumerate(table.itertuples())
            ],
            "links": [
                {"first_element": line[0]["uid"], "node_loss_db": float(loss_db)}
                for line, loss_db in zip(self.lines, self.node_loss_db, strict=True)
            ],
        }
