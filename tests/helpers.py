from collections import Counter

import networkx as nx
import numpy as np

from jesm.commands.inspection import prepare
from jesm.formats.read import read_inputs
from jesm.optimise.precalc import precalc
from jesm.optimise.provisioning.stage import max_throughput, remove_redundant
from jesm.pipeline.reading import from_python
from jesm.settings import make_settings


def case_of(network, **settings):
    return prepare(*from_python({"network": network, **settings}))


def read(network, **settings):
    return read_inputs(make_settings({"network": network, **settings}))


def links_of(inputs):
    names, links = inputs.network.nodes.name, inputs.network.links
    return [
        (names[a], names[b], round(float(km), 3))
        for a, b, km in zip(links.source, links.target, links.length_km, strict=True)
    ]


def demands_of(inputs):
    names, traffic = inputs.network.nodes.name, inputs.traffic
    by_pair = Counter()
    for a, b, demand in zip(traffic.source, traffic.target, traffic.demand, strict=True):
        by_pair[names[a], names[b]] += demand
    return dict(by_pair)


def provisioned(case, step=0):
    candidates = precalc(case, step)
    return remove_redundant(case, candidates, max_throughput(case, candidates))


def random_graph(seed, nodes=5):
    """A ring with chords, parallel cables and fibres of several kinds."""
    random, graph = np.random.default_rng(seed), nx.MultiGraph()
    extra = [random.choice(nodes, 2, replace=False) for _ in range(2)]
    for a, b in [*((n, (n + 1) % nodes) for n in range(nodes)), *extra]:
        fibre = {"attenuation_db_per_km": random.choice([0.18, 0.22]), "beta2_ps2_per_km": random.choice([6.0, 21.7])}
        graph.add_edge(f"n{a}", f"n{b}", length_km=random.uniform(0, 700), **fibre)
    return graph
