"""The memory and time to ask a cluster for."""

from dataclasses import dataclass

from jesm.model.inputs import Inputs
from jesm.settings import Settings

_AUTO_ROUTES = 10  # about how many a pair gets when their number is not set
# These are the folders whose jobs run a provisioner, and how often each does.
_SOLVES = {"provisioning": 1, "refine": 4, "years": 4, "restoration": 8}


@dataclass(frozen=True)
class Size:
    entries: float  # about how many (route, link, carrier) entries a run has, in millions
    binaries: float  # of its ILP, in millions; 0 for the other provisioners
    solve_minutes: float  # for one ILP

    @classmethod
    def of(cls, inputs: Inputs, settings: Settings) -> "Size":
        routes = settings.routes if isinstance(settings.routes, int) else _AUTO_ROUTES
        candidates = len(inputs.traffic.demand) * routes * len(set(inputs.modes.baud_gbd)) / 1e6
        entries = candidates * len(inputs.network.nodes.name) ** 0.5 * max(1.0, settings.slots / 384)
        if settings.provisioner != "ilp":
            return cls(entries, 0.0, 0.0)
        binaries = candidates * settings.slots * settings.load
        return cls(entries, binaries, settings.time_limit_s / 60 + 10 * binaries)

    def memory_mb(self, folder: str, attempt: int) -> int:
        model_mb = 8000 * self.binaries if folder in _SOLVES else 0
        return int((700 + 800 * self.entries + model_mb) * 2 ** (attempt - 1))

    def minutes(self, folder: str, attempt: int) -> int:
        solves = _SOLVES.get(folder, 0)
        return int((10 + 5 * self.entries * max(1, solves) + self.solve_minutes * solves) * 2 ** (attempt - 1))
