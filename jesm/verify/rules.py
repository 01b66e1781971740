"""Check the demands' routing rules: `via`, `avoid`, `max_latency_ms` and `disjoint_from`.

Breaking a strict rule fails the plan, and breaking a loose one gives a warning. The planner has its own code for the
rules, in optimise/routing/rules/, so that one fault cannot pass both.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jesm.base.errors import listing
from jesm.model.risks import Risks
from jesm.model.rules import LATENCY_MS_PER_KM, LATENCY_TOLERANCE_MS, Place, Rules, rules_of
from jesm.model.topology import Network
from jesm.results.table import ROLES, row_name
from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer


def paths_of(service: Service, bearer: Bearer) -> list[list[int]]:
    """Return the links of a connection's working path, and those of its backup if it has one."""
    return [[link for row in path for link in service.routes.row(row).tolist()] for path in bearer.paths if path]


def latency_ms(network: Network, links: list[int]) -> float:
    return float(network.links.length_km[links].sum() * LATENCY_MS_PER_KM)


def _passes(network: Network, links: list[int], places: Sequence[Place]) -> bool:
    """Tell whether the path passes these places in their order.

    A regenerated path that goes through one of its own ends to reach a place does not count.
    """
    waiting, between = list(places), network.links.target[links[:-1]]
    if places and links and (network.links.source[links[0]] in between or network.links.target[links[-1]] in between):
        return False
    for link in links:
        while waiting and waiting[0].node < 0 and link in waiting[0].links:
            waiting.pop(0)
        if waiting and waiting[0].node == network.links.target[link]:
            waiting.pop(0)
    return not waiting


def _breaches(network: Network, rules: Rules, paths: list[list[int]]) -> Iterator[tuple[bool, str]]:
    """Yield, for each rule that these paths break, whether it is loose and how they break it."""
    kept = {number for number, place in enumerate(rules.via) if not place.loose}
    if not _passes(network, paths[0], rules.strict().via):
        yield False, f"must pass {listing((place.name for place in rules.strict().via), between=', then ')}"
    for number, place in enumerate(rules.via):
        if _passes(network, paths[0], [rules.via[other] for other in sorted({*kept, number})]):
            kept.add(number)
        elif place.loose:
            yield True, f"does not pass {place.name}"
    for role, links in zip(ROLES, paths, strict=False):
        for place in rules.avoid:
            if not set(links).isdisjoint(place.links):
                yield place.loose, f"does not avoid {place.name} on its {role} path"
        if (taken_ms := latency_ms(network, links)) > rules.max_latency_ms + LATENCY_TOLERANCE_MS:
            yield False, f"takes {taken_ms:.6g} ms on its {role} path, over max_latency_ms {rules.max_latency_ms:g}"


def are_kept(service: Service, rules: Rules, bearer: Bearer) -> bool:
    """Tell whether a connection keeps these rules, but for those that are loose or concern other demands."""
    return all(is_loose for is_loose, _ in _breaches(service.inputs.network, rules, paths_of(service, bearer)))


def findings(table: pd.DataFrame, service: Service, bearers: list[Bearer] | None = None) -> tuple[list[str], list[str]]:
    """Return the failures, and a warning that names the loose rules that are not kept.

    If `bearers` is given, those connections are checked in place of the service's. One of them that has only its backup
    left is bound by no `via`.
    """
    inputs = service.inputs
    network, failures, loosened = inputs.network, list[str](), list[str]()
    rules, risks = [rules_of(text) for text in inputs.traffic.rules], Risks.of(network, with_nodes=False)
    circuits = {key for key, row in service.row_of.items() if inputs.traffic.two_way[row]}
    risks_of_name: dict[str, set[int]] = defaultdict(set)
    for bearer in service.bearers if bearers is None else bearers:
        if not bearer.paths[0] and bearers is None:  # `structure_faults` reports this
            continue
        named = frozenset().union(*(service.names[row] for path in bearer.paths for row in path))
        if not named:
            continue
        where, paths = row_name(table, (bearer.paths[0] or bearer.paths[1])[0]), paths_of(service, bearer)
        met = set(risks.of_link.take(np.concatenate(paths).astype(np.int64)).values.tolist())
        for name in sorted(named):
            row = service.row_of.get((*bearer.ends, name))
            if row is None and (*bearer.ends[::-1], name) in circuits:
                continue  # this is the return direction of a circuit, whose forward direction is checked
            if row is None:
                failures.append(f"{where}: it names {name!r}, which is no demand from {' to '.join(bearer.ends)}.")
                continue
            risks_of_name[name] |= met
            for is_loose, breach in _breaches(
                network, rules[row] if bearer.paths[0] else replace(rules[row], via=()), paths
            ):
                if is_loose:
                    loosened.append(f"{name!r} {breach}")
                else:
                    failures.append(f"{where}: it carries {name!r}, which {breach}.")
    for name, own in dict(zip(inputs.traffic.name, rules, strict=True)).items():
        for other in (other for other in (*own.disjoint_from, *own.loosely_disjoint_from) if name < other):
            if shared := listing(map(risks.label, sorted(risks_of_name[name] & risks_of_name[other])), 3):
                if other in own.disjoint_from:
                    failures.append(f"The demands {name!r} and {other!r} must be disjoint, and share {shared}.")
                else:
                    loosened.append(f"{name!r} and {other!r} share {shared}")
    return failures, [f"These loose rules are not kept: {'; '.join(dict.fromkeys(loosened))}."] if loosened else []
