"""Check whether given paths keep a demand's routing rules. The verifier has a check of its own."""

from collections.abc import Sequence

from jesm.model.routes import Path
from jesm.model.rules import LATENCY_MS_PER_KM, LATENCY_TOLERANCE_MS, Place, Rules
from jesm.model.topology import Links


class RuleChecker:
    """The checker tests latency and the places to pass or avoid. Disjointness between demands is not its concern."""

    def __init__(self, links: Links) -> None:
        self.links, self._target, self._reverse = links, links.target.tolist(), links.reverse.tolist()
        self._latency_ms: dict[Path, float] = {}

    def back(self, path: Path) -> Path:
        """Give the path over the same cables in the other direction."""
        return tuple(self._reverse[link] for link in reversed(path))

    def directed(self, paths: Sequence[Path], is_back: int) -> Sequence[Path]:
        """Give these paths as they are, or each in the other direction if `is_back` is set."""
        return [self.back(path) for path in paths] if is_back else paths

    def latency_ms(self, path: Path) -> float:
        if path not in self._latency_ms:
            self._latency_ms[path] = float(self.links.length_km[list(path)].sum() * LATENCY_MS_PER_KM)
        return self._latency_ms[path]

    def _passes(self, path: Path, places: Sequence[Place]) -> bool:
        """A path must pass the places in their order, and may not come through its own ends to do so."""
        passed, ends = 0, (self.links.source[path[0]], self._target[path[-1]])
        if places and any(self._target[link] in ends for link in path[:-1]):
            return False
        for link in path:
            while passed < len(places) and places[passed].node < 0 and link in places[passed].links:
                passed += 1
            passed += passed < len(places) and places[passed].node == self._target[link]
        return passed == len(places)

    def loose_rules_missed(self, rules: Rules, paths: Sequence[Path]) -> int | None:
        """Count the loose rules that a working path and perhaps a backup miss. Give None if they break a strict one."""
        if max(map(self.latency_ms, paths)) > rules.max_latency_ms + LATENCY_TOLERANCE_MS / 2:
            return None
        if not (rules.via or rules.avoid):
            return 0
        met = [place for place in rules.avoid if any(link in place.links for path in paths for link in path)]
        kept = [not place.loose for place in rules.via]
        if not all(place.loose for place in met) or not self._passes(paths[0], rules.strict().via):
            return None
        for hop in (hop for hop, place in enumerate(rules.via) if place.loose):
            kept[hop] = self._passes(paths[0], [place for n, place in enumerate(rules.via) if kept[n] or n == hop])
        return len(met) + kept.count(False)
