"""Seeded networks and traffic for benchmarks and tests."""

import csv
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay


def write_network(path: Path, nodes: int, seed: int = 0) -> Path:
    """A Gabriel graph, which resembles real backbones, of nodes scattered about 120 km apart."""
    place = np.random.default_rng(seed).uniform(0, 120 * nodes**0.5, (nodes, 2))
    triangles = np.sort(Delaunay(place).simplices, axis=1)
    edges = np.unique(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]]), axis=0)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["source", "target", "length_km"])
        for a, b in edges:
            length = np.hypot(*(place[a] - place[b]))
            if (np.hypot(*(place - (place[a] + place[b]) / 2).T) < length / 2 - 1e-9).sum() == 0:
                writer.writerow([f"n{a}", f"n{b}", round(1.3 * length, 1)])
    return path


def write_traffic(path: Path, nodes: int, demands: int, skew: float = 1.0, seed: int = 0) -> Path:
    """Random ordered pairs with log-normal demands, whose logarithm has the standard deviation `skew`."""
    random = np.random.default_rng(seed)
    source, offset = np.divmod(random.choice(nodes * (nodes - 1), demands, replace=False), nodes - 1)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["source", "target", "demand"])
        for a, b, demand in zip(source, (source + 1 + offset) % nodes, random.lognormal(0, skew, demands), strict=True):
            writer.writerow([f"n{a}", f"n{b}", f"{demand:.6f}"])
    return path
