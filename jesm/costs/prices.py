"""This module gives the price of each item, and the marginal prices that the searches work with."""

from jesm.base.arrays import Array
from jesm.model.inputs import Inputs
from jesm.settings import Settings


class Prices:
    """This is the price list of one run. No setting gives the first three yet, so they are free."""

    add_drop_module = 0.0
    ports_per_module = 1  # each takes one transceiver
    link = 0.0  # paid once, in the year in which a cable carries its first lightpath

    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        self.inputs, self.settings = inputs, settings

    @property
    def transceiver(self) -> Array:
        """Give each mode's price. A one-way lightpath pays it once, for a transmitter and a receiver."""
        return self.inputs.modes.cost

    @property
    def transit_per_gbps(self) -> float:
        return self.settings.transit_cost_per_gbps

    @property
    def retune(self) -> float:
        """Give the price of retuning one one-way channel."""
        return self.settings.retune_cost

    @property
    def discounts(self) -> Array:
        """Give the weight of each year's spending."""
        return self.inputs.discounts(self.settings.discount_rate)

    @property
    def marginal(self) -> Array:
        """Give the price by mode at which a search counts one more one-way lightpath, or one more spare.

        It spreads a module's price over its ports. The marginal prices of a design never add up to more than its bill,
        so a lower bound on their sum bounds the bill too. That is why a link's fixed charge is left to the bill, and
        why a port counts as free where something is lit: the modules that are there may have room.
        """
        port = 0.0 if len(self.inputs.lit.mode) else self.add_drop_module / self.ports_per_module
        return self.transceiver + port
