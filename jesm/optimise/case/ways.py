"""Routes as the optimisers see them, and the one-way routes that they stand for."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.optimise.records import Lightpaths
from jesm.physics.medium import Medium
from jesm.physics.snr import Physics


class Ways:
    """With `bidirectional`, a "link" is a whole cable, with the worse of its two directions' values."""

    def __init__(self, physics: Physics, routes: Ragged) -> None:
        self.routes, self.medium, self.directions = routes, physics.medium, [routes]
        if physics.settings.bidirectional:
            reverse = physics.inputs.network.links.reverse
            self.directions.append(Ragged(routes.start, reverse[routes.values]))
            self.routes = Ragged(routes.start, np.minimum(routes.values, self.directions[1].values))
            self.medium = _worse_direction(self.medium, reverse)

    def directed(self, lightpaths: Lightpaths) -> tuple[Ragged, Lightpaths]:
        """The one-way lightpaths that these stand for, and the fibres of each in order of travel."""
        routes = self.directions[0].take(lightpaths.route)
        if len(self.directions) == 1:
            return routes, lightpaths
        back = self.directions[1].take(lightpaths.route[::-1]).values[::-1]
        start = np.concatenate([routes.start, routes.start[1:] + routes.start[-1]])
        twice = np.tile(np.arange(len(lightpaths.route)), 2)
        return Ragged(start, np.concatenate([routes.values, back])), lightpaths.take(twice)


def _worse_direction(medium: Medium, reverse: Array) -> Medium:
    """A medium in which each fibre has at least the XCI of both fibres of its cable."""
    other = np.where(reverse >= 0, reverse, np.arange(len(reverse)))
    both, profile = np.unique(np.sort([medium.profile, medium.profile[other]], axis=0), axis=1, return_inverse=True)
    return replace(
        medium,
        strength=np.maximum(medium.strength, medium.strength[other]),
        profile=profile.ravel(),
        xci=np.maximum(medium.xci[both[0]], medium.xci[both[1]]),
    )
