"""Find what stops a pair of nodes that has no candidate connection, and word it with a remedy.

The obstacle is the topology, a routing rule, the band, noise, or a limit of the receiver. It counts as proven only if a
search over all routes fails even for a lightpath that is alone on its fibres. NSR is the noise-to-signal ratio, an
option is a pair's working path with any backup, and a carrier is a signal width in one band.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jesm.base.arrays import Array, db
from jesm.base.errors import listing
from jesm.optimise.case import Case
from jesm.optimise.case.pairs import Pairs
from jesm.optimise.explain.ruled_out import RuledOut
from jesm.optimise.routing.connection_search import ConnectionSearch
from jesm.optimise.routing.graph import LinkGraph
from jesm.optimise.routing.impairments import Impairments, lone_noise
from jesm.optimise.routing.protection import Protection

_IMPAIRMENTS = {"cd_ps_per_nm": ("dispersion", "ps/nm", 0), "pmd_ps": ("PMD", "ps", 1), "pdl_db": ("PDL", "dB", 2)}
_NO_TABLE = np.zeros((2, 1))
NO_ROUTE = {"disconnected", "protection", "rules"}
_PENALISED = ("dispersion", "PMD", "PDL", "filter narrowing")


@dataclass(frozen=True)
class Obstacle:
    """An obstacle says why one demand has no connection."""

    cause: str  # disconnected, protection, rules, band, noise, power, or one of `_PENALISED`
    detail: str
    length_km: float = 0.0
    proven: bool = True  # that no route, mode, frequency or allowed power connects the pair, even in an empty network


class Obstacles:
    """This finds the obstacle of any demand of one planning problem."""

    def __init__(self, case: Case, nsr: Array) -> None:
        """`nsr` is the noise to assume, by [route, carrier]."""
        self.case, self.nsr = case, nsr
        self.works = case.reach.usable(nsr).max(axis=1, initial=False)

    @cached_property
    def _graph(self) -> LinkGraph:
        return LinkGraph(self.case.line_system)

    @cached_property
    def _search(self) -> ConnectionSearch:
        line_system = self.case.line_system
        return ConnectionSearch(Impairments(self._graph, lone_noise(line_system, line_system.chooses_psd)))

    @cached_property
    def _alone(self) -> "Obstacles":
        return Obstacles(self.case, self.case.reach.lone_nsr)

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self.case.line_system, self.case.options.outcome)  # with those that were dropped

    @cached_property
    def _ruled_out(self) -> RuledOut:
        return RuledOut(self._graph)

    def _is_proven(self, source: int, target: int, protected: bool) -> bool:
        return self._search.connect(source, target, 0.0, protected).least == np.inf

    def of(self, row: int) -> Obstacle:
        """Find the obstacle for a row of the traffic.

        The figures are those of a lone lightpath if even that fails, and otherwise those under the assumed noise.
        """
        traffic, found = self.case.inputs.traffic, self._for_new_lightpaths(row)
        ends, most_serving = {traffic.source[row], traffic.target[row]}, self.case.most_serving
        now, at_best = (
            [lit for lit in own if {*lit.ends} == ends] for own in (self.case.lit.serving, most_serving or ())
        )
        # Named demands could share out their lit connections in other ways than this plan's, and retunes add to them.
        if (traffic.is_named and now) or (at_best and at_best != now):
            return replace(found, proven=False)
        return found

    def _for_new_lightpaths(self, row: int) -> Obstacle:
        pairs, pair = self._pairs, self._pairs.of_row[row]
        source, target, protected = int(pairs.source[pair]), int(pairs.target[pair]), bool(pairs.protected[pair])
        own, has_rules = np.flatnonzero(pairs.of(self.case.options) == pair), self.case.inputs.traffic.rules[row] != ""
        if not len(own):
            graph, ends = self._graph, (np.array([source]), np.array([target]))
            is_routed = len(graph.lightest(graph.length_km, *ends).values) > 0
            if has_rules and is_routed and not (protected and Protection(graph, *ends).obstacles(source, target)):
                detail, proven = self._ruled_out.why(row)
                return Obstacle("rules", detail, proven=proven)
            return self._without_route(source, target, is_routed)
        alone, proven = self._alone._on_options(own), self._is_proven(source, target, protected)
        found = replace(alone if proven or alone.length_km else self._on_options(own), proven=proven)
        return (
            replace(found, detail=f"{found.detail}, on the shortest route that its rules allow") if has_rules else found
        )

    def _on_options(self, options: Array) -> Obstacle:
        """Explain the longest stretch between neighbouring regenerator sites or ends that no mode spans.

        Only the first of these options, which is the pair's shortest, is examined.
        """
        case, segments, pieces = self.case, self.case.segments, self.case.segments.pieces
        own = (segments.option_of_path[pieces.path] == options[0]) & (pieces.end == pieces.begin + 1)
        failing = np.flatnonzero(own & ~self.works[pieces.route])
        if not len(failing):
            return Obstacle("noise", "no mode spans its route")
        length_km = segments.directions[0].take(pieces.route[failing]).total(case.inputs.network.links.length_km)
        piece = failing[length_km.argmax()]
        cause, detail = self._on_route(int(pieces.route[piece]))
        if segments.backup_of_option[options[0]] >= 0:
            detail += ", on its backup" if pieces.path[piece] != options[0] else ", on its working path"
        return Obstacle(cause, detail, float(length_km.max()))

    def _without_route(self, source: int, target: int, is_routed: bool) -> Obstacle:
        """Explain a pair that has no option. `is_routed` tells whether it has at least an unprotected path."""
        graph, ends, links = self._graph, (np.array([source]), np.array([target])), self.case.inputs.network.links
        if is_routed:
            if unavoidable := Protection(graph, *ends).obstacles(source, target):
                kinds = (graph.risks.label(risk).replace("the cable", "the bridge") for risk in unavoidable)
                return Obstacle("protection", f"every route passes {listing(kinds, 3)}")
            one, other = (
                graph.risks.along(path.values, (source, target)) for path in graph.disjoint(graph.length_km, *ends)
            )
            shared = listing(map(graph.risks.label, sorted(one & other)), 3)
            proven = self._is_proven(source, target, True)
            detail = "any two routes" if proven else "the routes that were tried"
            return Obstacle("protection", f"{detail} share a risk group, such as {shared}", proven=proven)
        laid = np.where((links.reverse >= 0) | (not self.case.settings.bidirectional), 1.0, np.inf)
        if len(graph.lightest(laid, *ends).values):
            return Obstacle("band", "every route has a link whose bands or amplifiers pass none of the modes")
        return Obstacle(
            "disconnected", "there is no two-way route" if self.case.settings.bidirectional else "there is no route"
        )

    def _on_route(self, route: int) -> tuple[str, str]:
        """Return the cause and the detail of why no mode works on this transparent segment."""
        case, physics, modes = self.case, self.case.physics, self.case.modes
        carried = case.reach.carried[route, modes.carrier]
        if not carried.any():
            return "band", "its links' bands and amplifiers have no frequency in common with a mode"
        snr_db = -db(self.nsr[route, modes.carrier] + case.reach.transmitter)
        spare_db = np.where(carried, snr_db - modes.threshold_db - case.settings.design_margin_db, -np.inf)
        if physics.correction:
            for band in np.unique(modes.band).tolist():
                margin_db = physics.correction.margin_db(case.segments.one_way(np.array([route])), band)
                spare_db[modes.band == band] -= margin_db.max()
        if spare_db.max() < 0:
            return "noise", f"noise leaves the SNR {-spare_db.max():.1f} dB short"
        # Some mode tolerates the noise, so a receiver limit stops it. Name what stops the one that comes nearest.
        segments, able = case.segments.one_way(np.array([route])), np.flatnonzero(spare_db >= 0)
        lacking_db = db(case.reach.threshold[route, able]) - snr_db[able]
        reaches = [
            physics.receivers.penalty_tables[m].get("cd_ps_per_nm", _NO_TABLE)[0, -1] for m in modes.listed[able]
        ]
        nearest = np.lexsort((-np.array(reaches), lacking_db))[0]
        listed = int(modes.listed[able[nearest]])
        received_dbm = physics.received_range_dbm(segments, listed, case.psd).ravel()
        if (outside := physics.receivers.out_of_range(listed, received_dbm)).any():
            return "power", f"the received power of {received_dbm[outside][0]:.1f} dBm is out of the receiver's range"
        penalties = [(float(size.max()), kind) for _, kind, size in physics.penalties_db(segments, np.array([listed]))]
        if sum(size for size, _ in penalties) <= spare_db[able[nearest]]:
            return "noise", f"noise leaves the SNR {lacking_db[nearest]:.2f} dB short"
        penalty_db, kind = max(penalties)
        if kind == "filters":
            name = "filter narrowing"
            return name, f"{name} costs {min(penalty_db, 40):.1f} dB, more than the SNR can spare"
        accumulated, table = physics.impairments(segments)[kind], physics.receivers.penalty_tables[listed][kind]
        (name, unit, digits), value = _IMPAIRMENTS[kind], accumulated.flat[np.abs(accumulated).argmax()]
        if np.isfinite(penalty_db):
            return name, f"{name} of {value:,.{digits}f} {unit} costs {penalty_db:.1f} dB, more than the SNR can spare"
        limit = table[0, 0] if value < table[0, 0] and table.shape[1] > 1 else table[0, -1]
        return name, f"{name} of {value:,.{digits}f} {unit} against a limit of {limit:,.{digits}f}"

    def remedy(self, causes: set[str], proven: bool = True, could_lower_margin: bool = False) -> str:
        """Suggest, in one sentence, changes of settings or equipment that would remove these causes."""
        settings = self.case.settings
        remedies = []
        if not proven and could_lower_margin:
            remedies.append("set margin=per_lightpath")
        if not proven and settings.routes != "auto":
            remedies.append("set routes=auto")
        if causes & {"noise", *_PENALISED}:
            if settings.regenerators == "none" and len(self.case.inputs.network.nodes.name) > 2:
                remedies.append("set regenerators=any")
            elif settings.regenerators in ("any", "none"):
                remedies.append("add a node for a regenerator along the longest link")
            else:
                remedies.append("allow regenerators at more nodes")
        if "noise" in causes and settings.power == "uniform":
            remedies.append("set power=per_lightpath")
        if "noise" in causes:
            power = "psd_uw_per_ghz" if settings.power == "uniform" else "psd_max_uw_per_ghz"
            chosen = f" (auto chose {self.case.psd:.4g})" if self.case.line_system.chooses_psd else ""
            limit = " and fibre_power_max_dbm" if settings.fibre_power_max_dbm is not None else ""
            remedies += [f"check the lengths and {power}{chosen}{limit}", "add a more robust mode"]
            if self.case.physics.correction:
                remedies.append("narrow the margin for model error, with more readings or a lower confidence")
        remedies += [f"add a mode that tolerates more {name}" for name in _PENALISED if name in causes]
        if "power" in causes:
            remedies.append("change psd_uw_per_ghz, or the ROADM's target for its drop port")
        if "band" in causes:
            remedies.append("set bands, slots or band_center_thz to a range that the equipment covers")
        text = ", or ".join(remedies)
        return f"{text[:1].upper()}{text[1:]}."


def out_of_reach(case: Case, pairs: Array, nsr: Array) -> str:
    """Explain these unreachable pairs, as the reason why a run has no plan. Only the first 200 are examined."""
    obstacles, most = Obstacles(case, nsr), 200
    found = {pair: obstacles.of(case.pairs.first_row[pair]) for pair in pairs[:most].tolist()}
    name, parts = case.pairs.name, []
    kept = " with the margin kept" if (nsr > case.reach.linear_nsr).any() else ""
    if cut_off := [pair for pair, obstacle in found.items() if obstacle.cause == "disconnected"]:
        parts.append(
            f"The network is disconnected: {found[cut_off[0]].detail} for {listing(map(name, cut_off))}. Add links."
        )
    if ruled := [f"{name(pair)}: {each.detail}" for pair, each in found.items() if each.cause == "rules"]:
        parts.append(f"Their rules leave these demands with no route: {listing(ruled, 5, '; ')}. Ease the rules.")
    for proven, verdict in ((True, "These pairs cannot be protected"), (False, "Found no backup for these pairs")):
        exposed = [pair for pair, each in found.items() if each.cause == "protection" and each.proven == proven]
        if exposed:
            described = listing(f"{name(pair)} ({found[pair].detail})" for pair in exposed)
            parts.append(f"{verdict}: {described}. Add links, or write no in their protected column.")
    for proven, verdict in ((True, "Out of reach of every mode"), (False, f"Found no mode that reaches{kept}")):
        far = [pair for pair, each in found.items() if each.cause not in NO_ROUTE and each.proven == proven]
        if far := sorted(far, key=lambda pair: -found[pair].length_km):
            lines = (f"{name(pair)} ({found[pair].length_km:,.0f} km): {found[pair].detail}" for pair in far)
            remedy = obstacles.remedy({found[pair].cause for pair in far}, proven)
            parts.append(f"{verdict}: {listing(lines, 5, '; ')}. {remedy}")
    if len(pairs) > most:
        parts.append(f"{len(pairs) - most:,} more pairs have no connection.")
    if len(pairs) < case.pairs.count and case.settings.unreachable == "error":
        parts.append("Or set unreachable=drop to plan the other pairs.")
    return " ".join(parts)
