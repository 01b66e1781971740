"""Evaluates the GN model incrementally, for searches that add, remove or move one lightpath at a time.

Cross-channel interference (XCI) is a sum over the neighbours on each link, so a change to one lightpath needs only the
terms that it takes part in. Noise is counted as a noise-to-signal ratio (NSR), which adds up along a route. A member is
a one-way lightpath, a hop is a member on one of its links, and centres are in half slots from the band's start.

The line's response to frequency is held as it was when the search began. `Physics.noise` has the last word, and the
verifier uses nothing from here.
"""

from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.base.compiled import LEAN, kernel
from jesm.physics.line import Hops
from jesm.physics.snr import Physics
from jesm.physics.tilts import tilts

_index: Any = np.uint64  # an unsigned index spares Numba's test for a negative one


class LinkLoad(NamedTuple):
    """The hops on every link. Those of a link are the entries from its `start` up to its `end`."""

    start: Array
    end: Array
    member: Array
    shape: Array  # the hop's carrier, as a row of `xci`
    center: Array
    power: Array  # the square of its PSD, as its neighbours feel it
    receives: Array  # the factor that turns the table's XCI into its NSR
    profile: Array  # these two are the tables of the `Medium`
    xci: Array


class Newcomer(NamedTuple):
    """A lightpath that is yet to be lit, in one direction or in both."""

    start: Array  # the hops of direction d are the entries from `start[d]` up to `start[d + 1]`
    links: Array
    ase: Array  # its NSR from each link's amplifiers, before the tilt
    sci: Array  # each link's coefficients of SCI and of XCI
    strength: Array
    shape: int
    psd: float
    tolerated_nsr: float  # what its mode leaves for the links


@kernel(fastmath={"reassoc", "contract"})
def exchange(load: LinkLoad, weight: Array) -> tuple[Array, Array]:
    """Return the table's XCI that each hop receives, and the weighted XCI that it causes per unit of its power."""
    received, caused = np.zeros(len(weight)), np.zeros(len(weight))
    _, shapes, _, distances = load.xci.shape
    xci = load.xci.ravel()
    for link in range(len(load.profile)):
        low, high = load.start[link], load.end[link]
        center, power, gives = load.center[low:high], load.power[low:high], caused[low:high]
        column = load.shape[low:high] * distances
        for i in range(high - low):
            row = (load.profile[link] * shapes + load.shape[low + i]) * shapes * distances
            gets, here, own_weight = 0.0, center[i], weight[low + i]
            for j in range(high - low):
                coupling = xci[_index(row + column[j] + abs(here - center[j]))] if i != j else 0.0
                gets += coupling * power[j]
                gives[j] += coupling * own_weight
            received[low + i] = gets
    return received, caused


@kernel(**LEAN)
def meet(load: LinkLoad, link: int, shape: int, center: int, power: float, rise: Array) -> float:
    """Return the table's XCI that a carrier receives on a link, and add what it causes to each member's `rise`."""
    received, profile = 0.0, _index(load.profile[link])
    for hop in range(_index(load.start[link]), _index(load.end[link])):
        other, distance = _index(load.shape[hop]), _index(abs(center - load.center[hop]))
        received += load.xci[profile, _index(shape), other, distance] * load.power[hop]
        rise[_index(load.member[hop])] += load.xci[profile, other, _index(shape), distance] * power * load.receives[hop]
    return received


@kernel(**LEAN)
def meet_moving(
    load: LinkLoad,
    link: int,
    hop: int,
    gain: float,
    shift: Array,
    rise: Array,
    touched: Array,
    listed: Array,
    count: int,
) -> tuple[float, float, int]:
    """As `meet`, for a hop whose power changes by `gain` while each member moves by its `shift` in slots.

    Return the XCI before and after the move. The members that stay are appended to the `count` entries of `touched`,
    unless they are `listed` there already, and the new count is returned too.
    """
    profile, shape, power = _index(load.profile[link]), _index(load.shape[hop]), load.power[hop]
    at, to, before, after = load.center[hop], load.center[hop] + 2 * shift[load.member[hop]], 0.0, 0.0
    for neighbour in range(_index(load.start[link]), _index(load.end[link])):
        member, other = _index(load.member[neighbour]), _index(load.shape[neighbour])
        old, new = (
            _index(abs(at - load.center[neighbour])),
            _index(abs(to - load.center[neighbour] - 2 * shift[member])),
        )
        before += load.xci[profile, shape, other, old] * load.power[neighbour]
        after += load.xci[profile, shape, other, new] * load.power[neighbour]
        if shift[member] == 0:
            more = power * gain * load.xci[profile, other, shape, new] - power * load.xci[profile, other, shape, old]
            rise[member] += load.receives[neighbour] * more
            touched[_index(count)] = member
            count += not listed[member]
            listed[member] = True
    return before, after, count


@kernel(**LEAN)
def _own_nsr(load: LinkLoad, tilt: Array, new: Newcomer, direction: int, center: int, rise: Array) -> float:
    """Return the NSR of one direction of the newcomer, and add what it causes to each member's `rise`."""
    nsr = 0.0
    for hop in range(new.start[direction], new.start[direction + 1]):
        link = new.links[hop]
        row = min(link, tilt.shape[1] - 1)
        power = new.psd**2 * tilt[2, row, center]
        xci = meet(load, link, new.shape, center, power, rise)
        nsr += new.ase[hop] * tilt[0, row, center]
        nsr += tilt[1, row, center] * (new.strength[hop] * xci + new.sci[hop] * power)
    return nsr


@kernel
def _probe(
    load: LinkLoad, tilt: Array, new: Newcomer, centers: Array, headroom: Array, safety: float, first_only: bool
) -> tuple[Array, Array, Array]:
    safe, taken, kept = np.empty(len(centers), np.int64), np.empty(len(centers)), np.empty(len(centers))
    rise, count = np.zeros(len(headroom)), 0
    is_neighbour = np.zeros(len(headroom), np.bool_)
    for link in new.links:
        is_neighbour[load.member[load.start[link] : load.end[link]]] = True
    neighbours = np.flatnonzero(is_neighbour)
    for center in centers:
        own, share = np.inf, 0.0
        for direction in range(len(new.start) - 1):
            if own >= 0:
                own = min(own, new.tolerated_nsr - _own_nsr(load, tilt, new, direction, center, rise) * safety)
        for member in neighbours:
            if rise[member] * safety > share * headroom[member]:
                share = max(share, rise[member] * safety / max(headroom[member], 1e-300))
            rise[member] = 0.0
        if share <= 1 and own >= 0:
            safe[count], taken[count], kept[count] = center, share, own
            count += 1
            if first_only:
                break
    return safe[:count], taken[:count], kept[:count]


@kernel
def _light(load: LinkLoad, tilt: Array, new: Newcomer, center: int, members: int) -> tuple[Array, Array]:
    """Add the newcomer's directions as the next members. Return their NSRs, and the rise in that of the others."""
    nsr, rise = np.zeros(len(new.start) - 1), np.zeros(members)
    for direction in range(len(nsr)):
        nsr[direction] = _own_nsr(load, tilt, new, direction, center, rise)
    for direction in range(len(nsr)):
        for own in range(new.start[direction], new.start[direction + 1]):
            link = new.links[own]
            hop, row = load.end[link], min(link, tilt.shape[1] - 1)
            load.member[hop], load.shape[hop], load.center[hop] = members + direction, new.shape, center
            load.power[hop] = new.psd**2 * tilt[2, row, center]
            load.receives[hop] = new.strength[own] * tilt[1, row, center]
            load.end[link] += 1
    return nsr, rise


@kernel
def _darken(load: LinkLoad, links: Array, center: int, members: int) -> Array:
    """Remove the carrier at this centre from the links. Return the fall in each member's NSR."""
    fall = np.zeros(members)
    for link in links:
        hop = load.start[link]
        while load.center[hop] != center:
            hop += 1
        shape, power = load.shape[hop], load.power[hop]
        load.end[link] = last = load.end[link] - 1
        load.member[hop], load.shape[hop], load.center[hop] = load.member[last], load.shape[last], load.center[last]
        load.power[hop], load.receives[hop] = load.power[last], load.receives[last]
        meet(load, link, shape, center, power, fall)
    return fall


class Headroom:
    """Tracks how much more noise each lit lightpath can take, while lightpaths are added and removed."""

    def __init__(
        self, physics: Physics, channels: tuple[Ragged, Array, Array, Array], spare_nsr: Array, usual_psd: float
    ) -> None:
        """`channels` are the routes, modes, first slots and PSDs of what is lit, and `spare_nsr` is their headroom."""
        (routes, mode, first_slot, psd), medium, modes = channels, physics.medium, physics.inputs.modes
        self.physics, self.spare_nsr = physics, spare_nsr
        # Where the line's response follows the load, the sums are not exact, so noise is taken to be a little larger.
        self.safety = 1.03 if physics.line.follows_load else 1 + 1e-9
        on_link = routes.transposed(len(medium.ase))
        link, member = on_link.owners, on_link.values
        center, own_mode = physics.center(mode, first_slot)[member], mode[member]
        hops = Hops(link, center, psd[member], modes.baud_gbd[own_mode], modes.slots[own_mode])
        self.tilt = np.array(tilts(physics, hops, usual_psd))
        _, received, emitted = self.tilt[:, np.minimum(link, self.tilt.shape[1] - 1), center]
        capacity = physics.band.slots // modes.slots.min() + 1  # each link has room for as many hops as could fit
        start = capacity * np.arange(len(medium.ase))

        def padded(values: Array) -> Array:
            column = np.zeros(capacity * len(start), dtype=values.dtype)
            column[start[link] + np.arange(len(link)) - on_link.start[link]] = values
            return column

        shape, power = physics.carriers.of_mode[own_mode], hops.psd**2 * emitted
        columns = map(padded, (member, shape, center, power, medium.strength[link] * received))
        self.load = LinkLoad._make([start, start + on_link.lengths, *columns, medium.profile, medium.xci])

    def copy(self) -> Self:
        other = copy(self)
        other.load = LinkLoad._make([*(column.copy() for column in self.load[:-1]), self.load.xci])
        return other

    def newcomer(self, directions: Ragged, mode: int, psd: float, tolerated_nsr: float, node_nsr: float) -> Newcomer:
        """Describe a lightpath whose `directions` have these links, and whose add/drop nodes add `node_nsr`."""
        medium, links, shape = self.physics.medium, directions.values, int(self.physics.carriers.of_mode[mode])
        ase = medium.ase[links] / (psd * self.physics.shortfall(directions, mode, psd)[0])
        left = tolerated_nsr - node_nsr * self.safety
        return Newcomer(
            directions.start, links, ase, medium.sci[links, shape], medium.strength[links], shape, psd, left
        )

    def probe(self, new: Newcomer, centers: Array, first_only: bool) -> tuple[Array, Array, Array]:
        """Return the safe centres, or only the first, at which the newcomer and all its neighbours keep their SNR.

        With them come the largest share of a neighbour's headroom that each takes, and the newcomer's own headroom.
        """
        found: tuple[Array, Array, Array] = _probe(
            self.load, self.tilt, new, centers, self.spare_nsr, self.safety, first_only
        )
        return found

    def add(self, new: Newcomer, center: int) -> None:
        nsr, rise = _light(self.load, self.tilt, new, center, len(self.spare_nsr))
        self.spare_nsr = np.append(self.spare_nsr - rise * self.safety, new.tolerated_nsr - nsr * self.safety)

    def remove(self, links: Array, center: int, was_added: bool) -> None:
        """Give back a lightpath's interference: all that `add` took, or else as much as is certain."""
        fall = _darken(self.load, links, center, len(self.spare_nsr))
        self.spare_nsr = self.spare_nsr + fall * (self.safety if was_added else 1 / self.safety)
