"""Export the user's own GNPy files, for a plan on a line that GNPy designed. GNPy will design them alike again."""

import json
import math
import shlex
from pathlib import Path
from typing import Any

from jesm.base.arrays import db
from jesm.formats.gnpy.library import Json
from jesm.model.line_design import LineDesign
from jesm.physics.line import launch_mw
from jesm.physics.snr import Physics


class DesignedLine:
    """A DesignedLine gives the exporter the files and element names of the user's GNPy network."""

    def __init__(self, physics: Physics, design: LineDesign) -> None:
        self.network, self.stored = physics.inputs.network, json.loads(design.files)
        self.remarks = [
            "the network and the equipment are your own, with one more transceiver, JESM, for the requests."
        ]
        if (self.network.links.beside >= 0).any():
            self.remarks.append(
                "the fibre pairs that the plan adds are not in that network, so their requests name the fibres beside "
                "them, where GNPy may find their slots taken. `jesm check --gnpy` propagates each fibre by itself."
            )
        if self.stored["raman"]:
            self.remarks.append(
                "give GNPy simulation parameters with raman_params.flag on, as this line was designed with."
            )
        if side_files := [shlex.quote(Path(name).name) for name in self.stored["configs"]]:
            self.remarks.append(f"for the amplifiers' side files, give GNPy --extra-config {' '.join(side_files)}")
        self.elements = {element["uid"]: element for element in self.stored["network"]["elements"]}
        self.joined = [(each["from_node"], each["to_node"]) for each in self.stored["network"]["connections"]]
        self.reference = _default(self.stored["equipment"]["SI"])

    def transceiver(self, node: int, adding: bool) -> str:
        """Return the uid of the transceiver that adds lightpaths at this node, or that drops them."""
        link = int(((self.network.links.source if adding else self.network.links.target) == node).argmax())
        site = self.stored["links"][link][0 if adding else 2]
        if self.elements[site]["type"] == "Transceiver":
            return str(site)
        others = (a if adding else b for a, b in self.joined if (b if adding else a) == site)
        return str(next(uid for uid in others if self.elements[uid]["type"] == "Transceiver"))

    def first_uid(self, link: int) -> str:
        return str(self.stored["links"][link][1])

    def hop_uids(self, link: int) -> list[str]:
        return [self.first_uid(link)]

    def offset_db(self, psd: float, baud_gbd: float, slots: int) -> float:
        """Return a lightpath's power over the default ROADM's target, which may grow with baud rate or width."""
        roadm, launch_dbm = _default(self.stored["equipment"].get("Roadm", [{}])), db(launch_mw(psd, baud_gbd))
        growth = 1.0
        if "target_psd_out_mWperGHz" in roadm:
            growth = baud_gbd * 1e9 / self.reference.get("baud_rate", 32e9)
        elif "target_out_mWperSlotWidth" in roadm:
            growth = slots * 12.5e9 / self.reference.get("spacing", 50e9)
        return float(launch_dbm - self.reference.get("power_dbm", 0) - db(growth))

    def osnr_db(self, given_db: float, default_db: float) -> float:
        return default_db if math.isnan(given_db) else float(given_db)

    def files(self, title: str) -> Json:
        named = {"network": {"network_name": title, **self.stored["network"]}, "equipment": self.stored["equipment"]}
        return {**self.stored, **_keys_first(named)}


def _keys_first(value: Any) -> Any:
    """Put `uid` or `type_variety` first in every entry, since GNPy's validator crashes otherwise."""
    if isinstance(value, list):
        return [_keys_first(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: _keys_first(value[key]) for key in sorted(value, key=lambda key: (key != "uid", key != "type_variety"))
    }


def _default(entries: list[Json]) -> Json:
    """Return the entry that applies when none is named. As in GNPy, a later one wins."""
    return next((entry for entry in reversed(entries) if entry.get("type_variety", "default") == "default"), entries[0])
