"""Count the two tables that a planner orders from: demands.csv and transceivers.csv."""

from collections import defaultdict

import numpy as np
import pandas as pd

from jesm.base.arrays import Array
from jesm.model.band import Band
from jesm.model.inputs import Inputs
from jesm.results.table import band_numbers, devices, numbers, ordered_modes
from jesm.verify.rules import latency_ms, paths_of
from jesm.verify.service import Service

USES = ("transceivers", "regenerator_transceivers", "lit_transceivers", "spare_transceivers")


def demands(service: Service) -> pd.DataFrame:
    """Return a row for each demand: that of the last year, unless an earlier one leaves more of it unserved.

    Its latency is the worst of any year.
    """
    latest_first = [demands_in(service.in_year(year)) for year in reversed(service.inputs.years)]
    worst = np.argmax([own["unserved_gbps"] for own in latest_first], axis=0)
    table = pd.concat(latest_first, ignore_index=True).iloc[worst * len(worst) + np.arange(len(worst))]
    return table.reset_index(drop=True).assign(latency_ms=np.fmax.reduce([own["latency_ms"] for own in latest_first]))


def demands_in(service: Service) -> pd.DataFrame:
    """Tabulate the demands in the service's year.

    Under the throughput objective a demand asks for its share of the throughput. Its latency is its worst path's.
    """
    longest_ms = np.full(len(service.keys), np.nan)
    bearer_ms = {
        id(each): max((latency_ms(service.inputs.network, links) for links in paths_of(service, each)), default=np.nan)
        for each in service.bearers
    }
    for row, hops in service.flow_paths():
        own_ms = sum(max((bearer_ms[id(each)] for each in bearers), default=np.nan) for bearers in hops)
        longest_ms[row] = np.fmax(longest_ms[row], own_ms)
    source, target, name = zip(*service.keys, strict=True)
    return pd.DataFrame(
        {
            "source": source,
            "target": target,
            "asked_gbps": service.asked_gbps.round(6),
            "carried_gbps": service.carried_gbps.round(6),
            "unserved_gbps": (service.asked_gbps - service.carried_gbps).round(6) + 0.0,
            "capacity_gbps": service.capacity_gbps,
            "lit_gbps": service.lit_gbps,
            "protected": service.protected,
            "reason": [
                reason or ("dropped as unreachable" if out else "")
                for reason, out in zip(service.reasons, service.dropped, strict=True)
            ],
            "name": name,
            "latency_ms": longest_ms.round(6),
            "year": service.year,
        }
    )


def transceivers(table: pd.DataFrame, service: Service, inputs: Inputs) -> pd.DataFrame:
    """Count the transceivers that each year adds, by node, mode and band.

    A transceiver sends one lightpath and receives one, so a node needs as many as the larger of the two counts.
    """
    source, target, mode = table["source"].tolist(), table["target"].tolist(), ordered_modes(table)
    spectrum = Band.of(service.settings)
    band, first_band = (
        [spectrum.names[own] for own in band_numbers(table, spectrum)],
        spectrum.names[spectrum.first_choice],
    )
    year_index = np.where(table["lit"], 0, np.searchsorted(inputs.years[:-1], numbers(table, "year")))
    # For each node, mode and band, this counts the ends of lightpaths by [year, use, whether it sends].
    ends: dict[tuple[str, str, str], Array] = defaultdict(
        lambda: np.zeros((len(inputs.years), len(USES), 2), dtype=int)
    )
    for connection in service.connections:
        for path in connection.paths:
            for row in (row for row in path if row not in service.switched):
                for node, outermost, sends in ((source[row], path[0], 1), (target[row], path[-1], 0)):
                    use = "transceivers" if row == outermost else "regenerator_transceivers"
                    ends[node, mode[row], band[row]][
                        year_index[row], USES.index("lit_transceivers" if connection.lit else use), sends
                    ] += 1
    for spare in service.summary["spares"]:
        place = spare["node"], spare["mode"], spare.get("band", first_band)
        ends[place][inputs.years.index(spare["year"]), -1] += spare["count"]
    if owned := inputs.spares:
        places = zip(
            inputs.network.nodes.name[owned.node],
            inputs.modes.name[owned.mode],
            [own or first_band for own in owned.band],
            strict=True,
        )
        for place, count in zip(places, owned.count, strict=True):
            ends[place][0, USES.index("lit_transceivers")] += count
    rows = []
    for place in sorted(ends, key=str):
        added = np.diff(ends[place].cumsum(axis=0).max(axis=2), axis=0, prepend=0)
        rows += [[*place, *own, year] for year, own in zip(inputs.years, added.tolist(), strict=True) if any(own)]
    orders = pd.DataFrame(rows, columns=["node", "mode", "band", *USES, "year"]).sort_values("year", kind="stable")
    orders["transceiver"] = devices(orders, inputs)
    return orders[["node", "mode", *USES[:-1], "transceiver", "year", USES[-1], "band"]].reset_index(drop=True)
