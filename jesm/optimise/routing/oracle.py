"""The cheapest route of all for each pair and mode, at given link prices."""

from dataclasses import dataclass

import numpy as np

from jesm.base.arrays import Array, Ragged, undb
from jesm.optimise.case.plant import Plant
from jesm.optimise.routing import kernels
from jesm.optimise.routing.graph import LinkGraph

_LABELS_PER_NODE = 200  # past this a search gives a lower bound in place of the price
_LENIENT = 1 + 1e-9


@dataclass(frozen=True)
class Cheapest:
    price: Array  # [source, node, mode], for one slot; inf where the mode reaches on no route
    label: Array  # [source, node, mode]: the path's last step, or -1
    link: Array  # [label]
    parent: Array  # [label]

    def paths(self, label: Array) -> Ragged:
        steps = []
        while (onward := self.link[label] >= 0).any():
            steps.append(np.where(onward, self.link[label], -1))
            label = np.where(onward, self.parent[label], label)
        table = np.array(steps[::-1], dtype=np.int64).reshape(len(steps), len(label)).T
        return Ragged.counted((table >= 0).sum(axis=1), table[table >= 0])


class Oracle:
    """It leaves out what can only make a route worse, such as penalties, so no real route is cheaper than it says."""

    def __init__(self, graph: LinkGraph, noise: Array) -> None:
        """`noise[link, carrier]` is each link's NSR. A two-way lightpath's worse direction has at least the mean."""
        self.graph, self.plant = graph, graph.plant
        plant, physics, other_way = self.plant, self.plant.physics, self.plant.grid.other_way
        self.noise = np.where(plant.carries & graph.usable[:, None], (noise + noise[other_way]) / 2, np.inf)
        needed = undb(plant.modes.threshold_db + plant.settings.design_margin_db)
        self.tolerated = (1 / needed - physics.transmitter_nsr()[plant.modes.listed]) * _LENIENT
        self.added, self.dropped = physics.nodes.least_nsr_per_gbd()
        tables = [physics.receivers.penalty_tables[mode].get("cd_ps_per_nm") for mode in plant.modes.listed.tolist()]
        self.most_dispersion = (
            np.array([np.inf if table is None else table[0, -1] for table in tables]) * _LENIENT + 1e-6
        )
        self.dispersion = physics.line.dispersion.min(axis=1)
        if self.dispersion.min() < 0:  # it may cancel, so a longer route may have less
            self.most_dispersion[:] = np.inf

    def usable(self, routes: Ragged) -> Array:
        """[route, mode], by the same lenient rules."""
        plant, links = self.plant, self.plant.inputs.network.links
        ends = self.added[links.source[routes.firsts]] + self.dropped[links.target[routes.lasts]]
        noise = routes.total(self.noise)[:, plant.modes.carrier] + np.outer(ends, plant.modes.baud_gbd)
        return (noise <= self.tolerated) & (routes.total(self.dispersion)[:, None] <= self.most_dispersion)

    def cheapest(self, price: Array, sources: Array) -> Cheapest:
        """`price` is [link, band]."""
        plant, size = self.plant, self.graph.size
        least = np.zeros((len(sources), size, len(self.tolerated)))
        label, links, parents, labels = np.full(least.shape, -1), [], [], 0
        for carrier, band in enumerate(plant.carriers.band.tolist()):
            modes = np.flatnonzero(plant.modes.carrier == carrier)
            own_price, noise = np.ascontiguousarray(price[:, band]), np.ascontiguousarray(self.noise[:, carrier])
            for place, source in enumerate(sources.tolist()):
                ends = (self.added[source] + self.dropped) * plant.carriers.baud_gbd[carrier]
                searches = [(noise, self.tolerated[modes] - ends[:, None])]
                if np.isfinite(self.most_dispersion[modes]).any():
                    limits = np.tile(np.minimum(self.most_dispersion[modes], 1e300), (size, 1))
                    searches.append((np.where(np.isfinite(noise), self.dispersion, np.inf), limits))
                for turn, (burden, most) in enumerate(searches):
                    paid, found, link, parent = kernels.cheapest_within(
                        self.graph.arrays, own_price, burden, source, most, _LABELS_PER_NODE * size
                    )
                    dearer = (paid > least[place][:, modes]) | (turn == 0)
                    least[place][:, modes] = np.where(dearer, paid, least[place][:, modes])
                    label[place][:, modes] = np.where(
                        dearer, np.where(found >= 0, found + labels, -1), label[place][:, modes]
                    )
                    links.append(link.astype(np.int32))  # a large network has millions
                    parents.append((parent + labels).astype(np.int32))
                    labels += len(link)
        return Cheapest(least, label, np.concatenate(links), np.concatenate(parents))


def link_prices(plant: Plant, price: Array) -> Array:
    """[link, band], from the count model's prices. Both fibres of a two-way cable have the cable's."""
    return price.reshape(len(plant.grid.cable), -1)[plant.grid.cable]


def worst_case_noise(plant: Plant) -> Array:
    _, ase, nli = plant.extremes
    return ase / plant.power.psd + nli * plant.power.psd**2


def lone_noise(plant: Plant) -> Array:
    """[link, carrier]: the least NSR that the link can give a lightpath, whatever else it carries.

    That is its ASE and SCI at the best frequency, and at the best allowed power for this link.
    """
    physics, settings, carriers, psd = plant.physics, plant.settings, plant.carriers, plant.power.psd
    powered = settings.power == "per_lightpath"
    most_psd = max(settings.psd_max_uw_per_ghz if powered else psd, plant.lit.psd.max(initial=0.0))
    can_fall_short = physics.can_fall_short(most_psd)
    uneven = powered or len(plant.lit.psd) or can_fall_short
    least_psd = 0.0 if uneven else psd * (carriers.baud_gbd / carriers.slots).min() / 12.5
    noise = np.full((len(physics.medium.ase), len(carriers.slots)), np.inf)
    for band in np.unique(carriers.band).tolist():
        center = np.arange(2 * physics.band.edges[band, 0], 2 * physics.band.edges[band, 1] + 1)
        ase_factor, sci_factor = physics.line.best_case(center, least_psd, most_psd)
        passed = physics.allowed.passband[:, np.minimum(center // 2, physics.band.slots - 1)]
        passed |= ~passed.any(axis=1, keepdims=True)
        ase = (physics.medium.ase * np.where(passed, ase_factor, np.inf).min(axis=1))[:, None]
        own = carriers.band == band
        sci = plant.sci[:, own] * np.where(passed, sci_factor, np.inf).min(axis=1)[:, None]
        if can_fall_short:
            sci[:] = 0.0
        best = np.minimum(np.cbrt(ase / (2 * sci + 1e-200)), settings.psd_max_uw_per_ghz) if powered else psd
        noise[:, own] = ase / best + sci * best**2
    return noise
