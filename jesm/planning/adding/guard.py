"""Keeps new lightpaths and retunes from harming anything in a design, in any year or in any failure."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from jesm.base.arrays import Array
from jesm.model.band import without_slots
from jesm.model.design import Channels, Design
from jesm.model.risks import failures_of
from jesm.model.routes import Path
from jesm.physics.channels import quality_of
from jesm.physics.line import launch_mw
from jesm.physics.snr import MARGIN_TOLERANCE_DB, Physics


class Guard:
    def __init__(self, physics: Physics, restorations: Channels | None) -> None:
        self.physics, self.restorations, self.failures = physics, restorations, failures_of(physics.inputs.network)
        self._refusals = defaultdict[int, int](int)  # by failure. One that has refused before is asked first.

    def reserved_slots(self, paths: list[Path]) -> Array:
        """Mark the slots that some restoration takes while any of these paths is still lit, by [link, slot]."""
        free = np.ones((len(self.physics.medium.ase), self.physics.band.slots), dtype=bool)
        if self.restorations is None:
            return ~free
        is_dark = np.array(
            [all(not set(own.links.tolist()).isdisjoint(path) for path in paths) for own in self.failures]
        )
        lit = self.restorations.where(~is_dark[self.restorations.failure])
        width = self.physics.inputs.modes.slots[lit.mode]
        return ~without_slots(free, lit.links, lit.first_slot.astype(np.int64), width)

    def harmed(self, design: Design, links: Array, year: int) -> Channels | None:
        """Give some channels that fail after a change on these links from this year on, or None if all pass."""
        for failure, channels in self._states(design, links, year):
            is_failing = quality_of(self.physics, channels).margin_db < -MARGIN_TOLERANCE_DB
            if failure >= 0 and self.physics.line.follows_load:  # a survivor may be weak for lack of its neighbours
                is_failing &= channels.failure >= 0
            if is_failing.any() or self._is_overloaded(channels, links):
                self._refusals[failure] += 1
                return channels.where(is_failing)
        return None

    def _states(self, design: Design, links: Array, first_year: int) -> Iterator[tuple[int, Channels]]:
        """Yield the sets of channels that are lit together, each with its failure, or -1.

        Unless the line follows its load or some retune comes later, the last year is the worst. A failure matters only
        if its restorations use these links, since otherwise they have fewer channels in it than without it.
        """
        inputs, numbers = self.physics.inputs, [-1]
        if self.restorations is not None:
            routes = self.restorations.links
            numbers += np.unique(self.restorations.failure[routes.owners[np.isin(routes.values, links)]]).tolist()
        has_one_worst = not (self.physics.line.follows_load or (design.retunes.year > first_year).any())
        years = range(len(inputs.years) - 1, len(inputs.years) - 2 if has_one_worst else first_year - 1, -1)
        for year in years:
            channels = design.retuned_by(year, inputs.modes)
            for number in sorted(numbers, key=lambda number: -self._refusals[number]):
                lit = channels
                if self.restorations is not None and number >= 0:
                    survivors = channels.where(channels.survive(self.failures[number].links))
                    lit = survivors.then(self.restorations.where(self.restorations.failure == number))
                yield number, lit.where(lit.year <= year)

    def _is_overloaded(self, channels: Channels, links: Array) -> bool:
        allowed, center = self.physics.allowed, self.physics.center(channels.mode, channels.first_slot)
        power_mw = launch_mw(channels.psd_uw_per_ghz, self.physics.inputs.modes.baud_gbd[channels.mode])
        loads_mw = allowed.loads_mw(channels.links, center, power_mw)
        new_mw = allowed.loads_mw(channels.links, center, power_mw * ~channels.is_lit)
        limits = zip(allowed.power_limits, loads_mw, new_mw, strict=True)
        return any(((load > limit.most_mw * (1 + 1e-9)) & (new > 0))[links].any() for limit, load, new in limits)
