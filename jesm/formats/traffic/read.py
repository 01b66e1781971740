"""Read the traffic that the settings name: from a file of its own, from the network's file, or uniform."""

from collections.abc import Callable, Iterable
from itertools import combinations
from typing import Any, NamedTuple

from jesm.base import limits
from jesm.base.errors import InputError
from jesm.formats.documents import is_json, is_xml, parse_json, parse_xml
from jesm.formats.draft import Draft
from jesm.formats.gnpy import services
from jesm.formats.graphs import sndlib
from jesm.formats.source import Source
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.traffic import matrix
from jesm.formats.traffic import rows as traffic_table
from jesm.formats.traffic.demands import Demand, NodeNames, in_units_of_traffic
from jesm.formats.traffic.forecast import with_growth, with_own_growth
from jesm.formats.traffic.reader import TrafficReader
from jesm.model.inputs import Forecast, Traffic
from jesm.model.rules import Rules
from jesm.model.topology import Network
from jesm.settings import Settings


class ReadTraffic(NamedTuple):
    """ReadTraffic holds the traffic, its forecast, and the settings that its file implies, such as protection."""

    traffic: Traffic
    forecast: Forecast | None
    implied_settings: dict[str, Any]


def read_traffic(draft: Draft, network: Network, opened: Callable[[str], Source]) -> ReadTraffic:
    settings = draft.settings
    if settings.traffic in ("auto", "uniform"):
        return ReadTraffic(*with_growth(*_of_network(draft, network), settings), {})
    source, names = opened(settings.traffic), NodeNames(draft.nodes, draft.aliases)
    demands = in_units_of_traffic(source, list(_read_demands(source, names, settings)), settings)
    implied, reader = _implied_protection(source, demands, settings), TrafficReader(source, draft, network)
    demands, usual_client_gbps = _with_usual_client(source, demands, settings)
    if usual_client_gbps != settings.client_gbps:
        implied["client_gbps"] = usual_client_gbps
    if grown := with_own_growth(source, demands, settings):
        traffic, forecast = reader.read(grown)
    else:
        traffic, forecast = with_growth(*reader.read(demands), settings)
    if traffic.two_way.any():
        implied["bidirectional"] = True
    return ReadTraffic(traffic, forecast, implied)


def _of_network(draft: Draft, network: Network) -> tuple[Traffic, Forecast | None]:
    """Return the demands of the network's own file, or else uniform traffic."""
    settings, reader = draft.settings, TrafficReader(draft.source, draft, network)
    demands = draft.listed_demands() if settings.traffic == "auto" and draft.demands else _uniform(draft)
    if not any(entry.demand for entry in demands):
        raise draft.source.error("every demand is zero. Give a pair a demand, or set traffic=uniform.")
    demands = [entry for entry in in_units_of_traffic(draft.source, demands, settings) if entry.demand]
    return reader.read(demands) if settings.two_way else reader.table([(entry, Rules()) for entry in demands], [])


def _implied_protection(source: Source, demands: list[Demand], settings: Settings) -> dict[str, Any]:
    """Return the protection setting that the demands imply, and warn where they ask for what is turned off.

    A demand marked 1+1 turns protection on, unless the user has set it. A plain yes only chooses among the demands.
    """
    wanted, implied = [entry for entry in demands if entry.demand], {}
    if any(entry.names_its_protection for entry in wanted) and "protection" not in settings.model_fields_set:
        source.note("it marks demands as 1+1, so protection is 'link'.")
        implied["protection"] = "link"
    elif any(entry.protected for entry in wanted) and settings.protection == "none":
        source.warn("it asks for protected demands, and protection is 'none'. Set it to link or node.")
    if any(entry.restored for entry in wanted) and not settings.restores:
        source.warn("it asks for restored demands, and restoration is 'none'. Set it to link.")
    return implied


def _with_usual_client(source: Source, demands: list[Demand], settings: Settings) -> tuple[list[Demand], float | None]:
    """Return the demands and the value for the setting `client_gbps`. Only demands of another size keep theirs.

    Where every demand states a client size, the setting takes the smallest, since only demands of its size are groomed.
    """
    own_sizes = {entry.client_gbps for entry in demands if entry.demand}
    usual_gbps = settings.client_gbps if None in own_sizes else min(filter(None, own_sizes), default=None)
    has_others = bool(own_sizes - {None, usual_gbps})
    if has_others and settings.objective != "cost":
        source.warn("its client_gbps was not used, since clients of different sizes need objective 'cost'.")
        return [entry._replace(client_gbps=None) for entry in demands], settings.client_gbps
    if has_others and settings.grooms:
        size = f"of {usual_gbps:g} Gb/s" if usual_gbps else "that split freely"
        source.note(f"only the demands with clients {size} are groomed. The others go direct, as those with rules do.")
    usual = [entry._replace(client_gbps=None) if entry.client_gbps == usual_gbps else entry for entry in demands]
    return usual, usual_gbps


def _read_demands(source: Source, names: NodeNames, settings: Settings) -> Iterable[Demand]:
    if is_json(source):
        return services.read_json(parse_json(source))
    if is_xml(source) or (not source.is_workbook and sndlib.is_native(source.text)):
        return _of_sndlib(source, settings)
    sheets = list(read_sheets(source))
    if requests := [sheet for sheet in sheets if services.is_sheet(sheet)]:
        tables = [sheet for sheet in sheets if traffic_table.has_header(sheet, settings)]
        sheets = [sheet for sheet in sheets if sheet not in requests or sheet in tables]
        if not tables and not any(matrix.find(sheet, names) for sheet in sheets):
            return services.read_sheet(source, requests, settings.decimal)
        source.note("its traffic table was read, and not its GNPy requests. To plan those, remove the table.")
    return traffic_table.read(source, sheets, names, settings)


def _of_sndlib(source: Source, settings: Settings) -> list[Demand]:
    """Read the demands of an SNDlib file. SNDlib publishes each matrix of a series as a network with no links."""
    draft = Draft(source, settings)
    if is_xml(source):
        sndlib.read_xml(draft, parse_xml(source), with_links=False)
    else:
        sndlib.read_native(draft, with_links=False)
    if not draft.demands:
        raise source.error("it lists no SNDlib demands. Set traffic to a file that does, or to a table of demands.")
    return draft.listed_demands()


def _uniform(draft: Draft) -> list[Demand]:
    ends = [name for name, node in draft.nodes.items() if node.endpoint]
    if not 2 <= len(ends) <= limits.ROUTES**0.5:
        raise draft.source.error(
            f"uniform traffic needs from 2 to {limits.ROUTES**0.5:,.0f} endpoints, and it has {len(ends):,}. "
            "Set traffic to a file of demands."
        )
    if draft.settings.objective == "cost" and draft.settings.gbps_per_unit is None:
        raise InputError(
            "objective 'cost' needs demands in Gb/s, and the traffic is uniform. Set gbps_per_unit to each pair's "
            "demand, such as gbps_per_unit=400, or set traffic to a file."
        )
    if draft.settings.two_way:
        draft.source.note(f"traffic is uniform, with one circuit between each two of the {len(ends)} endpoints.")
        return [Demand("", *pair, 1.0) for pair in combinations(sorted(ends), 2)]
    draft.source.note(f"traffic is uniform, between all {len(ends)} endpoints in both directions.")
    return [Demand("", source, target, 1.0) for source in ends for target in ends if source != target]
