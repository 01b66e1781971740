"""Propagates each link's actual spectrum through GNPy's own elements: gnpy_propagate.py EXPORT_DIR.

Runs in GNPy's environment and imports nothing from JESM. Prints JSON: each lightpath's SNR, and the time taken.
"""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
from gnpy.core.elements import Roadm
from gnpy.core.info import create_arbitrary_spectral_information
from gnpy.tools.json_io import load_equipment, load_network


def main(folder: Path) -> None:
    logging.disable(logging.WARNING)
    network = load_network(folder / "network.json", load_equipment(folder / "equipment.json"))
    element = {node.uid: node for node in network.nodes()}
    spectra = json.loads((folder / "spectra.json").read_text())
    paths = spectra["lightpaths"]
    column = {
        key: np.array([path[key] for path in paths])
        for key in ("frequency", "baud_rate", "slot_width", "launch_dbm", "tx_osnr")
    }
    members: list[list[int]] = [[] for _ in spectra["links"]]
    for p in np.argsort(column["frequency"]):
        for link in paths[p]["links"]:
            members[link].append(p)

    add_drop = [np.mean([10 ** (-element[end].params.add_drop_osnr / 10) for end in path["ends"]]) for path in paths]
    nsr = (10 ** (-column["tx_osnr"] / 10) + add_drop) * column["baud_rate"] / 12.5e9
    seconds = 0.0
    for link, on in zip(spectra["links"], members, strict=True):
        if not on:
            continue
        spectrum = create_arbitrary_spectral_information(
            frequency=np.round(column["frequency"][on]),
            pch=1e-3 * 10 ** ((column["launch_dbm"][on] - link["node_loss_db"]) / 10),
            baud_rate=column["baud_rate"][on],
            slot_width=column["slot_width"][on],
            tx_osnr=column["tx_osnr"][on],
        )
        node, start = element[link["first_element"]], time.perf_counter()
        while not isinstance(node, Roadm):
            node.propagate(spectrum)
            node = next(network.successors(node))
        seconds += time.perf_counter() - start
        assert spectrum.number_of_channels == len(on)
        nsr[on] += 1 / spectrum.gsnr
    print(json.dumps({"snr_db": (-10 * np.log10(nsr)).tolist(), "seconds": seconds}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
