"""Reads the files that the settings name, choosing each reader by content."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jesm.base import bundle, limits
from jesm.base.errors import InputError, listing, matching, suggestion
from jesm.formats import openroadm, unused
from jesm.formats.build_checks import check_prices
from jesm.formats.documents import is_json, is_xml, parse_json, parse_xml
from jesm.formats.draft import Draft
from jesm.formats.gnpy import coverage, services, transceivers
from jesm.formats.gnpy import network as gnpy_network
from jesm.formats.gnpy import workbook as gnpy_workbook
from jesm.formats.gnpy.equipment import Equipment
from jesm.formats.graphs import general as graphs
from jesm.formats.graphs import net2plan, sndlib
from jesm.formats.source import Source
from jesm.formats.tables import links as links_table
from jesm.formats.tables import lit as lit_table
from jesm.formats.tables import modes as modes_table
from jesm.formats.tables import prices as price_table
from jesm.formats.tables.edge_list import link_sheets
from jesm.formats.tables.sheets import read_sheets
from jesm.formats.traffic import traffic_columns
from jesm.formats.traffic.read import read_traffic
from jesm.model.band import Band
from jesm.model.clients import client_sizes, held_gbps
from jesm.model.grooming import stops_of
from jesm.model.inputs import Inputs, Modes, Traffic
from jesm.model.topology import Network
from jesm.physics.equipment import in_own_bands
from jesm.settings import Settings, with_implied

# The settings that decide what is read.
READ_SETTINGS = (
    *("network", "length_scale", "traffic", "modes", "equipment", "baud_gbd", "route_factor", "km_per_unit"),
    *("default_length_km", "encoding", "decimal", "unmodelled", "physics", "slots", "band_center_thz", "blocked_thz"),
    *("noise_figure_db", "connector_loss_db", "splice_loss_db_per_km", "roadm_loss_db"),
    *("bands", "raman_per_w_km_thz", "objective", "gbps_per_unit", "regenerators", "lit", "grid_ghz"),
    *("protection", "roadm_pdl_db", "years", "growth", "provisioner", "grooming", "client_gbps"),
    *("restoration", "columns", "two_way", "bidirectional", "prices", "expansion", "builds_on"),
)


def read_inputs(settings: Settings, folder: Path = Path(), given: Mapping[str, Any] | None = None) -> Inputs:
    """Paths are relative to `folder`. A setting whose value is a key of `given` names that source or graph."""
    notes, warnings, sources = list[str](), list[str](), list[Source]()
    objects = given or {}
    for schema in (
        links_table.SCHEMA,
        traffic_columns.SCHEMA,
        modes_table.SCHEMA,
        lit_table.SCHEMA,
        price_table.SCHEMA,
    ):
        schema.with_choices(settings)  # for its error, also where no such table is read

    def opened(path: str | Path) -> Source:
        source: Source = objects.get(str(path)) or Source.open(folder / Path(path).expanduser(), settings.encoding)
        source.notes, source.warnings = notes, warnings
        sources.append(source)
        return source

    modes_file = opened(_modes_path(settings.modes, folder))
    line_equipment = Equipment(opened(settings.equipment), settings) if settings.equipment else None
    modes, equipment = _read_modes(modes_file, line_equipment, settings)

    name = settings.network
    if name in objects and not isinstance(graph := objects[name], Source):
        graphs.read_networkx(draft := Draft(Source("the graph", b"", None, notes, warnings), settings), graph)
    else:
        if name in bundle.NETWORKS:
            name = str(bundle.RESOURCES / "networks" / f"{name}.csv")
        elif re.fullmatch(r"[\w-]{1,40}", name) and not (folder / name).exists():
            hint = suggestion(name, bundle.NETWORKS) or f" The bundled ones are {listing(bundle.NETWORKS)}."
            raise InputError(f"The network {name!r} is neither bundled nor a file.{hint}")
        is_gnpy = read_network(draft := Draft(opened(name), settings), equipment)
        if equipment and not is_gnpy:
            if settings.equipment:
                raise draft.source.error("equipment applies to GNPy networks only. Unset it, or give it as modes.")
            equipment.source.note("only its transceivers were used, since the network is not a GNPy file.")
    network = draft.network()
    if settings.physics != "paper":
        coverage.warn_of_powers(modes_file, modes, network.design)

    traffic, forecast, implied = read_traffic(draft, network, opened)
    price_file = None if settings.prices is None else opened(settings.prices)
    prices = price_table.read(price_file, settings) if price_file else None
    _tell_unused_sheets(sources, settings)
    if len({source.currency for source in sources} - {""}) > 1:
        stated = listing(f"{source.label} in {source.currency}" for source in sources if source.currency)
        raise InputError(f"The prices are in several currencies: {stated}. Convert them to one.")
    settings = with_implied(settings, implied)
    in_own_bands(network, Band.of(settings))  # for its error, before any job starts
    for key in ("regenerators", "grooming"):
        _check_sites(key, getattr(settings, key), draft)
    _check_grooming(network, traffic, modes, settings)
    if not network.nodes.endpoint[[traffic.source, traffic.target]].all():
        draft.source.note("the traffic starts or ends at junctions, which were given transceivers.")
    inputs = Inputs(network, traffic, modes, (), forecast=forecast, implied_settings=implied, prices=prices)
    check_prices(inputs, settings, draft.source, price_file)
    return replace(inputs, notes=tuple(notes), warnings=tuple(warnings))


def _tell_unused_sheets(sources: list[Source], settings: Settings) -> None:
    """One workbook may have been opened for several tables. The lit channels are read from it later."""
    lit_schema = lit_table.SCHEMA.with_choices(settings)
    for workbook in {source.data: source for source in sources if source.is_workbook and source.data}.values():
        sheets = [sheet for sheet in read_sheets(workbook) if sheet.rows]
        if gnpy_workbook.matches(sheets):  # its own reader says what it leaves out
            continue
        used = {name for source in sources if source.data == workbook.data for name in source.used_sheets}
        if settings.lit is not None:
            used |= {sheet.name for sheet in sheets if lit_schema.header_index(sheet) is not None}
        unused.tell_sheets(workbook, [sheet.name for sheet in sheets if sheet.name not in used])


def _check_sites(key: str, chosen: str | tuple[str, ...], draft: Draft) -> None:
    for node in () if isinstance(chosen, str) else chosen:
        if matching(node, draft.nodes) is None:
            hint = suggestion(node, draft.nodes) or f" Write none, any, or a list from {listing(sorted(draft.nodes))}."
            raise InputError(f"{key} names {node!r}, and {draft.source.label} has no such node.{hint}")


def _check_grooming(network: Network, traffic: Traffic, modes: Modes, settings: Settings) -> None:
    largest_gbps = client_sizes(traffic, settings).max()
    if not held_gbps(fastest_gbps := modes.bitrate_gbps[modes.offered].max(), largest_gbps):
        raise InputError(
            f"client_gbps is {largest_gbps:g}, and the fastest mode carries {fastest_gbps:g} Gb/s. "
            "Lower it, or give faster modes."
        )
    if settings.has_flows and (count := len(stops_of(network.nodes, traffic, settings))) > limits.STOPS:
        raise InputError(
            f"With grooming or client_gbps, {count:,} nodes are ends of demands or grooming sites, which is past the "
            f"limit of {limits.STOPS}. Plan a part of the network, or list fewer sites."
        )


def _read_modes(source: Source, equipment: Equipment | None, settings: Settings) -> tuple[Modes, Equipment | None]:
    """Read the modes, and the line's equipment, which is the file of the modes unless another is given."""
    files = [equipment] if equipment else []
    if is_json(source):
        files.append(Equipment(source, settings))
        found = transceivers.read(files[-1])
    else:
        found = modes_table.read(source, settings)
    if source.label == str(openroadm.PATH):
        found = openroadm.for_settings(source, found, settings)
    return modes_table.choose(source, transceivers.with_sys_margin(found, files), settings), files[0] if files else None


def _modes_path(name: str | None, folder: Path) -> Path | str:
    if name == "openroadm" and not (folder / name).is_file():
        return openroadm.PATH
    return name or bundle.RESOURCES / "modes.csv"


def read_network(draft: Draft, equipment: Equipment | None) -> bool:
    """Fill the draft from its source. Returns whether that is a GNPy network."""
    source = draft.source
    if source.is_workbook:
        sheets = list(read_sheets(source))
        if gnpy_workbook.matches(sheets):
            sheets = services.set_aside(draft, sheets)
            gnpy_network.read(draft, gnpy_workbook.to_elements(draft, sheets), equipment)
            return True
        links_table.read(draft, sheets)
    elif is_json(source):
        doc = parse_json(source)
        doc = doc["gnpy-network-topology:topology"].at("") or doc
        if doc["elements"]:
            gnpy_network.read(draft, doc, equipment)
            return True
        if not doc["nodes"]:
            raise source.error(
                "this JSON has neither GNPy's elements and connections nor node-link nodes and links. "
                "Set network to a topology file; a GNPy equipment file goes in modes or equipment."
            )
        graphs.read_node_link(draft, doc)
    elif is_xml(source):
        root = parse_xml(source)
        if root.tag not in ("graphml", "network"):
            raise source.error(f"its XML root is <{root.tag}>. Give a GraphML, SNDlib or Net2Plan file.")
        read_xml = net2plan.read if net2plan.matches(root) else sndlib.read_xml
        (graphs.read_graphml if root.tag == "graphml" else read_xml)(draft, root)
    elif sndlib.is_native(source.text):
        sndlib.read_native(draft)
    elif re.search(r"(?m)^[ \t]*graph\s*\[", source.text[:10_000]):
        graphs.read_gml(draft)
    else:
        links_table.read(draft, link_sheets(source, links_table.SCHEMA.with_choices(draft.settings)))
    return False
