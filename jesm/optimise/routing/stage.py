"""The stage before the loop."""

from jesm.network.inputs import Inputs
from jesm.network.routes import Routes
from jesm.optimise.routing.shortest import find_routes
from jesm.settings import Settings


def routes(inputs: Inputs, settings: Settings) -> Routes:
    return find_routes(inputs, settings.routes, settings.bidirectional)
