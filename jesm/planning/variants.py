"""A variant is the user's problem with some decisions taken beforehand. Each gets searches of its own.

The first variant takes none. Others add to the network, take some retunes as done, or ignore the price table. Every
design is then priced and verified as an answer to the user's own problem, and the best is kept. So none of these
freedoms can make a plan worse.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.design import Retunes
from jesm.model.expansion import Additions
from jesm.model.findings import Outcome
from jesm.model.inputs import Inputs
from jesm.model.routes import Routes
from jesm.settings import Settings

NETWORK_ROUNDS, MOST_NETWORKS = 4, 8  # a round proposes up to four networks with expansion, and four without
MOST_RETUNED = 24  # variants: up to six sets of retunes, for each of four others


@dataclass(frozen=True)
class Placed(Columns):
    """These are new lightpaths as in `Lightpaths`, but with their links, so that another case can read them."""

    connection: Array
    pair: Array
    backup: Array
    links: Ragged
    mode: Array
    first_slot: Array
    year: Array


@dataclass(frozen=True)
class Variant:
    additions: Additions = field(default_factory=lambda: Additions.of([]))
    retunes: Retunes = field(default_factory=lambda: Retunes.of([]))
    # If the additions were chosen with a layout of the user's traffic:
    routes: Routes | None = None
    placed: Placed | None = None
    is_unpriced: bool = False
    is_without_expansion: bool = False  # a run without that setting would have proposed it
    reserved: float = 0.0  # the part of a budget that pays for its retunes and additions

    def searched(self, problem: Inputs, settings: Settings) -> Inputs:
        """Give the inputs that its searches see. `problem` is the user's, on the network with the additions."""
        inputs, links = problem, problem.network.links
        if self.is_unpriced:
            inputs = replace(inputs, prices=None, modes=replace(inputs.modes, watts=0 * inputs.modes.watts))
        if len(self.additions.link) and settings.objective == "throughput":  # they are paid for beforehand
            links = replace(links, is_new=np.zeros_like(links.is_new), new_bands=np.full_like(links.new_bands, ""))
            inputs = replace(inputs, network=replace(inputs.network, links=links))
        return self.retunes.applied_to(inputs) if len(self.retunes.mode) else inputs


@dataclass(frozen=True)
class Variants:
    """These are the variants that one job proposes."""

    proposed: tuple[Variant, ...] = ()
    outcome: Outcome = field(default_factory=Outcome)

    @property
    def due(self) -> range:
        return range(len(self.proposed))
