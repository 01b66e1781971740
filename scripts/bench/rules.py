"""Named demands with rules."""

import json
import random
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import pandas as pd

from jesm.network.rules import LATENCY_MS_PER_KM
from scripts.bench.measure import Values, measure, sndlib_network
from scripts.bench.planning import COST_HEADS, costs
from scripts.pages import head, row


def _traffic(network: Path, length_scale: float) -> pd.DataFrame:
    graph, chance = nx.node_link_graph(json.loads(network.read_bytes()), edges="edges"), random.Random(0)
    name = nx.get_node_attributes(graph, "name")
    demands = [(int(a), int(b), units) for a, own in graph.graph["demands"].items() for b, units in own.items()]
    rows = [
        {"name": f"s{n}", "source": name[a], "target": name[b], "demand": units}
        for n, (a, b, units) in enumerate(demands)
    ]
    for turn, number in enumerate(chance.sample(range(len(rows)), len(rows) // 3)):
        a, b, _ = demands[number]
        length_km, path = nx.single_source_dijkstra(graph, a, b, weight="dist")
        near = sorted({other for node in path for other in graph[node]} - {a, b})
        twins = [n for n, other in enumerate(demands) if other[0] == a and n != number] or [number - 1]
        rules = {
            "via": name[chance.choice(near)],
            "avoid": name[chance.choice(near)],
            "max_latency_ms": 1.1 * length_km * length_scale * LATENCY_MS_PER_KM,
            "disjoint_from": f"s{chance.choice(twins)}",
        }
        rule = list(rules)[turn % len(rules)]
        rows[number][rule] = rules[rule]
    return pd.DataFrame(rows)


def rules(folder: Path) -> Iterator[str]:
    base: Values = sndlib_network("germany50") | {"modes": "openroadm", "objective": "cost", "bidirectional": True}
    traffic = _traffic(base["network"], base["length_scale"])
    tables = {"no rules": traffic[["source", "target", "demand"]], "a rule on a third": traffic}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    results = measure([base | {"gbps_per_unit": 50, "traffic": folder / f"{name}.csv"} for name in tables])
    yield head("case", *COST_HEADS)
    for name, result in zip(tables, results, strict=True):
        yield row(name, *costs(result))
