"""This module holds the routing constraints of a named demand: places to pass or avoid, latency and diversity."""

import json
import math
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import NamedTuple

LATENCY_MS_PER_KM = 4.9e-3
LATENCY_TOLERANCE_MS = 1e-9


class Place(NamedTuple):
    """A place is a node, a risk group or an element along a line. A *loose* rule is kept only where it can be."""

    name: str
    node: int  # or -1
    links: tuple[int, ...]  # that it lies on; for a node, those that touch it
    loose: bool = False


@dataclass(frozen=True)
class Rules:
    via: tuple[Place, ...] = ()  # in order. It binds the working path, and the other rules a backup too.
    avoid: tuple[Place, ...] = ()
    max_latency_ms: float = math.inf
    # Names of the demands that it may share no cable or risk group with. Each of two names the other.
    disjoint_from: tuple[str, ...] = ()
    loosely_disjoint_from: tuple[str, ...] = ()
    client_gbps: float | None = None  # the size of its clients, where that is not the setting's

    def strict(self) -> "Rules":
        """Return these rules without the loose ones."""
        via, avoid = (tuple(place for place in places if not place.loose) for places in (self.via, self.avoid))
        return replace(self, via=via, avoid=avoid, loosely_disjoint_from=())

    def in_words(self) -> str:
        places = {"via": self.via, "avoid": self.avoid}
        lists = {rule: [place.name + " (loose)" * place.loose for place in own] for rule, own in places.items()}
        lists["disjoint from"] = [*self.disjoint_from, *(f"{name} (loose)" for name in self.loosely_disjoint_from)]
        lists["at most"] = [f"{self.max_latency_ms:g} ms"] if self.max_latency_ms < math.inf else []
        lists["in clients of"] = [f"{self.client_gbps:g} Gb/s"] if self.client_gbps else []
        return "; ".join(f"{rule} {', '.join(own)}" for rule, own in lists.items() if own)

    def as_text(self) -> str:
        """Return the rules that are set as JSON, or an empty string if there are none."""
        given = {name: value for name, value in asdict(self).items() if value not in ((), math.inf, None)}
        return json.dumps(given, ensure_ascii=False) if given else ""


@lru_cache(maxsize=10_000)
def rules_of(text: str) -> Rules:
    """Parse the text that `Rules.as_text` writes."""
    given = json.loads(text or "{}")
    via, avoid = (
        tuple(Place(name, node, tuple(links), loose) for name, node, links, loose in given.get(key, ()))
        for key in ("via", "avoid")
    )
    strictly, loosely = (tuple(given.get(key, ())) for key in ("disjoint_from", "loosely_disjoint_from"))
    return Rules(via, avoid, given.get("max_latency_ms", math.inf), strictly, loosely, given.get("client_gbps"))
