"""Export a plan as GNPy's network, equipment and requests, together with each link's actual spectrum.

The line system is the user's own files if GNPy designed it (designed_line.py), and otherwise is written from JESM's
spans (plain_line.py).
"""

from pathlib import Path

import numpy as np
import pandas as pd

from jesm.base.arrays import Ragged, db, undb
from jesm.formats.gnpy.export.designed_line import DesignedLine
from jesm.formats.gnpy.export.plain_line import PlainLine
from jesm.formats.gnpy.library import Json
from jesm.physics.margin import worst_xci
from jesm.physics.medium import self_interference
from jesm.physics.snr import Physics
from jesm.physics.tilts import extreme_tilts
from jesm.settings import SLOT_GHZ

UNCORRECTED = (
    "GNPy judges the uncorrected line, as its files describe it. It knows neither the lit channels' readings nor the "
    "margin for model error, so its SNRs may differ from the plan's in either direction."
)


class Exporter:
    """An Exporter writes GNPy's documents for a table of lightpaths, and collects `remarks` for the user."""

    def __init__(self, physics: Physics, table: pd.DataFrame, routes: Ragged) -> None:
        self.physics, self.table, self.routes = physics, table, routes
        self.settings, self.network, self.modes = physics.settings, physics.inputs.network, physics.inputs.modes
        self.mode = pd.Index(self.modes.name).get_indexer(table["mode"])
        self.first_slot = physics.band.first_slot(table["center_thz"].to_numpy(float), self.modes.slots[self.mode])
        self.psd = float(table["psd_uw_per_ghz"].median()) if len(table) else 1.0
        design = None if self.settings.physics == "paper" else self.network.design
        self.line = DesignedLine(physics, design) if design else PlainLine(physics, self.psd)
        self.sys_margins_db = self.line.reference.get("sys_margins", 0) if isinstance(self.line, DesignedLine) else 0
        self.remarks = self.line.remarks
        # Find each lightpath's opposite direction. A lit channel may have none, even in a two-way plan.
        places = [(frozenset(routes.row(p).tolist()), thz) for p, thz in enumerate(table["center_thz"])]
        row_at, reverse = {place: p for p, place in enumerate(places)}, self.network.links.reverse
        back = [(frozenset(reverse[routes.row(p)].tolist()), thz) for p, (_, thz) in enumerate(places)]
        self.reverse_row = {p: row_at[place] for p, place in enumerate(back) if place in row_at}

    def documents(self, title: str) -> dict[str, Json]:
        """Return the JSON documents by file name."""
        if not self.settings.bidirectional:
            self.remarks.append(
                "gnpy-path-request reserves both directions, so it will block some requests of this one-way plan. "
                "Plan with bidirectional=true for that."
            )
        if self.settings.physics == "paper":
            self.remarks.append("the plan has paper physics, so GNPy will find other SNRs than it states.")
        if (self.table["bitrate_gbps"] == 0).any():
            self.remarks.append("lit channels with no mode have no request. They are in spectra.json.")
        modes, requests = self._requests()
        files, band = self.line.files(title), self.physics.band
        frequency = {"min": round(band.start_thz * 1e12), "max": round(band.end_thz * 1e12)}
        others = [each for each in files["equipment"].get("Transceiver", []) if each["type_variety"] != "JESM"]
        transceivers = [*others, {"type_variety": "JESM", "frequency": frequency, "mode": modes}]
        return {
            **{Path(name).name: config for name, config in files.get("configs", {}).items()},
            "equipment.json": files["equipment"] | {"Transceiver": transceivers},
            "requests.json": {"path-request": requests},
            "spectra.json": self._spectra(),
            "network.json": files["network"],
        }

    def tx_osnr_db(self) -> list[float]:
        """Return the transmitter's OSNR of each lightpath."""
        return [self.line.osnr_db(self.modes.tx_osnr_db[mode], self.settings.tx_osnr_db) for mode in self.mode]

    def _request_id(self, lightpaths: list[int], taken: set[str]) -> str:
        """Name a request after the demands that it carries, or else its row. If that name is taken, add the row."""
        listed = (self.table["demands"].iloc[p] for p in lightpaths if "demands" in self.table)
        name = " + ".join(dict.fromkeys(str(name) for own in listed for name in own)) or str(lightpaths[0])
        while name.casefold() in taken:
            name += f" #{lightpaths[0]}"
        taken.add(name.casefold())
        return name

    def _requests(self) -> tuple[list[Json], list[Json]]:
        """Return GNPy's modes and requests.

        There is a mode for each combination of JESM's mode, power and required OSNR, and a request for each lightpath
        or two-way pair of lightpaths.
        """
        needed_db = self.physics.needed_db(self.routes, self.mode, self.first_slot, np.full(len(self.mode), np.nan))
        modes: dict[tuple[int, float, float], Json] = {}
        requests, allowance_db, taken = [], self._full_comb_allowance_db(), set[str]()
        tx_osnr_db = self.tx_osnr_db()
        for p, row in enumerate(self.table.itertuples()):
            two_way = self.settings.bidirectional and p in self.reverse_row
            if not row.bitrate_gbps or (two_way and row.source > row.target):
                continue
            offset_db = round(self.line.offset_db(row.psd_uw_per_ghz, row.baud_gbd, row.slots), 2)
            osnr_db = round(float(needed_db[p] + db(row.baud_gbd / SLOT_GHZ)), 2)
            mode = {
                "format": f"{row.mode}, true OSNR {osnr_db:g} dB, #{len(modes)}",
                "baud_rate": row.baud_gbd * 1e9,
                "OSNR": round(max(0.0, osnr_db - allowance_db - self.sys_margins_db), 2),
                "bit_rate": row.bitrate_gbps * 1e9,
                "roll_off": 0.0,
                "tx_osnr": tx_osnr_db[p],
                "min_spacing": row.slots * SLOT_GHZ * 1e9,
                "equalization_offset_db": offset_db,
                "cost": round(float(self.modes.cost[self.mode[p]]), 2),
            }
            if np.isfinite(tx_power_dbm := self.modes.tx_power_dbm[self.mode[p]]) and isinstance(
                self.line, DesignedLine
            ):
                mode["tx-channel-power-max-dbm"] = round(float(tx_power_dbm), 2)
            mode = modes.setdefault((self.mode[p], offset_db, osnr_db), mode)
            uids = [uid for link in self.routes.row(p).tolist() for uid in self.line.hop_uids(link)]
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
            source = self.line.transceiver(self.network.links.source[self.routes.row(p)[0]], adding=True)
            target = self.line.transceiver(self.network.links.target[self.routes.row(p)[-1]], adding=False)
            requests.append(
                {
                    "request-id": self._request_id([p, self.reverse_row[p]] if two_way else [p], taken),
                    "source": source,
                    "destination": target,
                    "src-tp-id": source,
                    "dst-tp-id": target,
                    "bidirectional": two_way,
                    "path-constraints": {"te-bandwidth": bandwidth},
                    "explicit-route-objects": {"route-object-include-exclude": hops},
                }
            )
        return list(modes.values()), requests

    def _full_comb_allowance_db(self) -> float:
        """Return how much lower a mode's OSNR must be to pass in gnpy-path-request, which assumes full load."""
        physics, table = self.physics, self.table
        medium, carrier = physics.medium, physics.carriers.of_mode[self.mode]
        per_link = worst_xci(medium, physics.carriers, physics.band.slots) + self_interference(
            medium.strength, medium.profile, medium.xci
        )
        nli = (
            self.routes.total(per_link)[np.arange(len(carrier)), carrier]
            * max(float((tilt.received * tilt.emitted).max()) for tilt in extreme_tilts(physics, self.psd))
            * table["psd_uw_per_ghz"] ** 2
        )
        nsr = undb(-table["snr_db"]) + nli
        # GNPy also takes the noise out of the signal, and lets it interfere.
        allowance_db = max(
            0.0, round(float(np.nan_to_num((table["threshold_db"] + db(nsr * (1 + nsr))).max())), 1) + 0.5
        )
        self.remarks.append(
            f"gnpy-path-request assumes a full comb, which this plan does not have, so each mode's OSNR is lowered by "
            f"{allowance_db:.1f} dB. It confirms routes and slots, not SNR. "
            "spectra.json holds each link's actual spectrum."
        )
        return allowance_db

    def _spectra(self) -> Json:
        line, tx_osnr_db = self.line, self.tx_osnr_db()
        links: list[Json] = [{"first_element": line.first_uid(link)} for link in range(len(self.network.links.source))]
        for link, loss_db in zip(links, line.node_loss_db if isinstance(line, PlainLine) else (), strict=False):
            link["node_loss_db"] = float(loss_db)
        return {
            "lightpaths": [
                {
                    "frequency": row.center_thz * 1e12,
                    "baud_rate": row.baud_gbd * 1e9,
                    "slot_width": row.slots * SLOT_GHZ * 1e9,
                    "launch_dbm": row.launch_dbm,
                    "tx_osnr": tx_osnr_db[p],
                    "ends": [f"roadm {row.source}", f"roadm {row.target}"],
                    "links": self.routes.row(p).tolist(),
                    "snr_db": row.snr_db,
                }
                for p, row in enumerate(self.table.itertuples())
            ],
            "links": links,
        }
