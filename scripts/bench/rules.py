"""Named demands with rules."""

import json
import random
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import pandas as pd

from jesm.model.rules import LATENCY_MS_PER_KM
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


def _many_limits(folder: Path) -> tuple[Values, pd.DataFrame]:
    """Make a ring of 8 nodes with 4 chords, and 5,000 small services that each have a latency limit of their own."""
    chance, graph = random.Random(0), nx.circulant_graph(8, [1, 4])
    nx.set_edge_attributes(graph, {edge: chance.randint(100, 400) for edge in graph.edges}, "length_km")
    nx.to_pandas_edgelist(graph).to_csv(folder / "ring.csv", index=False)
    shortest_km = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length_km"))
    rows = []
    for number in range(5000):
        source, target = chance.sample(range(8), 2)
        limit_ms = chance.uniform(1.01, 3) * shortest_km[source][target] * LATENCY_MS_PER_KM
        rows.append(
            {"name": f"s{number}", "source": source, "target": target, "demand": 10, "max_latency_ms": limit_ms}
        )
    return {"network": folder / "ring.csv"}, pd.DataFrame(rows)


def rules(folder: Path) -> Iterator[str]:
    germany: Values = sndlib_network("germany50") | {"gbps_per_unit": 50}
    ring, services = _many_limits(folder)
    traffic, plain = _traffic(germany["network"], germany["length_scale"]), ["source", "target", "demand"]
    cases = {
        "germany50, no rules": (germany, traffic[plain]),
        "germany50, a rule on a third": (germany, traffic),
        "5,000 services, no rules": (ring, services[["name", *plain]]),
        "5,000 services, a latency limit on each": (ring, services),
    }
    base: Values = {"modes": "openroadm", "objective": "cost", "bidirectional": True}
    runs = []
    for name, (network, table) in cases.items():
        table.to_csv(folder / f"{name}.csv", index=False)
        runs.append(base | network | {"traffic": folder / f"{name}.csv"})
    results = measure(runs)
    yield head("case", *COST_HEADS)
    for name, result in zip(cases, results, strict=True):
        yield row(name, *costs(result))
