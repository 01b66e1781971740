"""These are the types that a provisioner or a spacing strategy from another package needs. See docs/api.md."""

from jesm.optimise.provisioning.occupancy import Occupancy
from jesm.optimise.provisioning.problem import Packing, Problem
from jesm.optimise.spacing import NoRoomError
from jesm.optimise.spacing.choice import Layout
from jesm.settings import Settings

__all__ = ["Layout", "NoRoomError", "Occupancy", "Packing", "Problem", "Settings"]
