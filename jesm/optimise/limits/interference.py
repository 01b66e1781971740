"""States the constraints by which the ceiling and the floor count cross-channel interference (XCI), and prices them.

Each band of each link gets one constraint beside its capacity. A lightpath of baud rate R that bears the XCI x there
takes R·(slope − x) of it, and all together take at most its offset (physics/least_xci.py). A lightpath can bear no more
than the worst case on any link, and no more over its route than the noise that its mode leaves: its slack. So a fast
mode, which has little slack, takes more. docs/ceiling.md has the derivation.
"""

from dataclasses import dataclass, replace

import numpy as np

from jesm.base.arrays import Array
from jesm.model.inputs import Carriers
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.limits.route_search import least_of_highest
from jesm.optimise.routing.impairments import Impairments
from jesm.optimise.routing.pricing import Cheapest, PricingSubproblem, link_prices
from jesm.physics.least_xci import least_xci
from jesm.physics.margin import worst_xci

_SLACK_PRICES = 48  # more give a slightly tighter bound, in a slower search
_LABELS = 3e5  # for the searches from all sources together. One that runs out gives a weaker bound.


def why_not_counted(line_system: LineSystem) -> str:
    """Say why the limits cannot count XCI on this line system, or give an empty text if they can."""
    if line_system.settings.power != "uniform":
        return "each lightpath may have a power of its own"
    if line_system.physics.is_designed or line_system.physics.line.follows_load:
        return "the line's gains depend on its load"
    return ""


@dataclass(frozen=True)
class Interference:
    """This holds the constraints. XCI is in the units of `Impairments.noise`. A cable has the mean of its fibres."""

    line_system: LineSystem
    slope: Array  # [link, carrier]
    worst: Array  # [link, carrier]; it is never above the slope, so no lightpath takes less than nothing
    offset: Array  # [link, band]

    @classmethod
    def of(cls, impairments: Impairments) -> "Interference":
        """`impairments` must have the noise of a lightpath that is alone, at the uniform PSD."""
        line_system = impairments.line_system
        physics, carriers, other_way = line_system.physics, line_system.carriers, line_system.grid.other_way
        slope, worst = np.zeros((2, len(other_way), len(carriers.band)))
        offset = np.zeros((len(other_way), len(physics.band.edges)))
        for band in np.unique(carriers.band).tolist():
            own = carriers.band == band
            slope[:, own], worst[:, own], offset[:, band] = _in_band(line_system, band)
            if physics.compounds:  # ln(1 + NSR) adds up, and XCI raises that by no less than this part of itself
                lone_nsr = np.expm1(np.nan_to_num(2 * impairments.noise[:, own], posinf=0.0))
                part = 1 / (1 + (lone_nsr + worst[:, own]).max(axis=1, keepdims=True))
                slope[:, own], worst[:, own], offset[:, [band]] = (
                    part * table for table in (slope[:, own], worst[:, own], offset[:, [band]])
                )
        return cls(line_system, *((table + table[other_way]) / 2 for table in (slope, worst, offset)))

    def cheapest(self, pricing: PricingSubproblem, sources: Array, slot_price: Array, price: Array) -> Cheapest:
        """Find the least that a lightpath pays on any route from these sources, divided by its slots.

        `slot_price` is for a slot and `price` for a unit of these constraints, both as the count model orders them. A
        lightpath would bear its XCI where the price is highest. Here its slack has a price instead, which makes what it
        pays a sum over its links. Every such price gives a lower bound for a route, and the highest of them counts.
        """
        line_system, noise, graph = self.line_system, pricing.impairments.noise, pricing.graph
        carriers, modes = line_system.carriers, line_system.modes
        slot_price, price = (link_prices(line_system, own)[:, carriers.band] for own in (slot_price, price))
        most_noise = np.array([pricing.most_noise(source) for source in sources.tolist()])
        most_labels = graph.size + int(
            min(_LABELS * line_system.settings.effort / (len(sources) * len(carriers.band)), _LABELS)
        )
        least, label = np.zeros(most_noise.shape), np.zeros(most_noise.shape, dtype=np.int64)
        links, parents, labels = [], [], 0
        for carrier, (baud_gbd, slots) in enumerate(zip(carriers.baud_gbd, carriers.slots, strict=True)):
            own_price, worst, own_noise = (table[:, [carrier]] for table in (price, self.worst, noise))
            slack_price, own = _slack_prices(own_price, own_price * worst), modes.carrier == carrier
            xci_paid = own_price * self.slope[:, [carrier]] - worst * np.maximum(own_price - slack_price, 0.0)
            xci_paid = np.maximum(xci_paid, 0.0) + slack_price * np.nan_to_num(own_noise, posinf=0.0)
            paid = slot_price[:, [carrier]] * slots + xci_paid * baud_gbd  # [link, price of slack]
            for place, source in enumerate(sources.tolist()):
                tolerated = np.ascontiguousarray(most_noise[place][:, own])
                least[place][:, own], found, link, parent = least_of_highest(
                    graph.arrays, paid, slack_price * baud_gbd, own_noise.ravel(), source, tolerated, most_labels
                )
                label[place][:, own] = np.where(found >= 0, found + labels, -1)
                links.append(link)
                parents.append(parent + labels)
                labels += len(link)
        return Cheapest(least / modes.slots, label, np.concatenate(links), np.concatenate(parents))


def _slack_prices(price: Array, worth: Array) -> Array:
    """Choose rising prices of slack: 0, and the links' own prices at even steps of what their XCI is worth."""
    order = np.argsort(price, axis=None, kind="stable")
    summed = np.cumsum(worth.ravel()[order])
    places = np.searchsorted(summed, summed[-1] * (np.arange(_SLACK_PRICES) + 0.5) / _SLACK_PRICES)
    return np.unique(np.append(0.0, price.ravel()[order][places]))


def _in_band(line_system: LineSystem, band: int) -> tuple[Array, Array, Array]:
    """Return the slopes and the worst cases of this band's carriers, and its offsets, for each fibre.

    Only the XCI among the new lightpaths of this band counts, and only as strong as it is at the best frequency.
    """
    physics, carriers, (low, high) = line_system.physics, line_system.carriers, line_system.physics.band.edges[band]
    shapes, shape = np.unique(carriers.shape[carriers.band == band], return_inverse=True)
    baud_gbd, width = physics.carriers.baud_gbd[shapes], physics.carriers.slots[shapes]
    most_slots, links = int(physics.band.within_load[low:high].sum()), len(physics.medium.strength)
    if most_slots < 2 * width.min():
        return np.zeros((links, len(shape))), np.zeros((links, len(shape))), np.zeros(links)
    xci = physics.medium.xci[:, shapes][:, :, shapes]
    of_profiles = replace(physics.medium, strength=np.ones(len(xci)), profile=np.arange(len(xci)), xci=xci)
    worst = worst_xci(of_profiles, Carriers(baud_gbd, width, np.arange(len(shapes))), most_slots)
    densest = np.argmax(baud_gbd / width)
    bound = least_xci(xci, baud_gbd, width, high - low, round(2 * width[densest] * (high - low) / most_slots))
    # The trial load is that of a full link, or more where a slope would otherwise lie below the worst case.
    least_gbd = (worst + np.outer(bound.at_zero, baud_gbd)).max(axis=1) / np.maximum(2 * bound.potential, 1e-300)
    trial_gbd = np.maximum(most_slots * baud_gbd[densest] / width[densest], least_gbd)
    psd, profile = line_system.power.psd, physics.medium.profile
    strength = physics.medium.strength * physics.best_case(band, psd, psd)[1] * psd**2
    slope = np.maximum(bound.slope(trial_gbd, baud_gbd), 0.0)
    return (
        strength[:, None] * slope[profile][:, shape],
        strength[:, None] * worst[profile][:, shape],
        strength * bound.offset(trial_gbd)[profile],
    )
