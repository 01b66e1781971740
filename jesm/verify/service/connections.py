"""Group a table's lightpaths into connections, check their structure, and find those that each failure takes down.

A connection joins two nodes by a working path and perhaps a backup. Each path is a chain of lightpaths, with a
regenerator between one and the next. Nothing here knows how the paths were chosen.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jesm.base.arrays import Ragged
from jesm.model.risks import Risks, chosen_sites
from jesm.model.topology import Network
from jesm.results.table import ROLES, numbers, ordered_modes, row_name
from jesm.settings import Settings

Pair = tuple[str, str]


@dataclass
class Connection:
    """This is a connection as the table states it, whether or not it is well formed."""

    ends: Pair
    lit: bool
    paths: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))  # rows, by role, in order of travel
    rate_gbps: float = 0.0  # of its slowest lightpath

    @property
    def rows(self) -> list[int]:
        return [*self.paths[0], *self.paths[1]]


@dataclass(frozen=True)
class Bearer:
    """A bearer is a connection that can carry traffic. A lit one is as the inputs have it, less any path that fails."""

    ends: Pair
    paths: tuple[list[int], list[int]]  # rows of the table, by role, in order of travel
    rate_gbps: float
    lit: bool
    demands: tuple[int, ...]  # of the traffic: those that all its lightpaths name, or its pair's if that has no names
    year: float  # in which its last lightpath is lit


def connections_of(table: pd.DataFrame, settings: Settings) -> list[Connection]:
    """Group the rows into connections. An edit need not keep up the columns that the plan makes no use of.

    With no protection, a new lightpath that serves its own ends is a connection whatever its number says. With no
    regenerators either, one that no other continues serves its own ends whatever its demand says.
    """
    found: dict[object, Connection] = {}
    segment, rate_gbps = numbers(table, "segment"), numbers(table, "bitrate_gbps")
    continued = set(table["connection"][segment > 0])
    names = ["connection", "demand_source", "demand_target", "source", "target", "role", "lit"]
    for row, (number, *ends, source, target, role, lit) in enumerate(table[names].to_numpy(object).tolist()):
        unprotected = settings.protection == "none" and not lit and role == ROLES[0]
        if unprotected and settings.regenerators == "none" and number not in continued:
            ends = [source, target]
        alone = unprotected and ends == [source, target]
        connection = found.setdefault(
            ("row", row) if alone else (number, lit), Connection((ends[0], ends[1]), bool(lit))
        )
        connection.paths[role == ROLES[1]].append(row)
    for connection in found.values():
        for path in connection.paths:
            path.sort(key=segment.__getitem__)
        connection.rate_gbps = float(np.nan_to_num(rate_gbps[connection.rows].min()))
    return list(found.values())


def switched_rows(table: pd.DataFrame, connections: list[Connection], settings: Settings) -> dict[int, int]:
    """Map each backup that shares transceivers through a switch to its working path. Each is one row of the table."""
    if not settings.switches:
        return {}
    places = list(zip(numbers(table, "center_thz").round(5), ordered_modes(table), strict=True))
    single = (each.rows for each in connections if list(map(len, each.paths)) == [1, 1])
    return {backup: working for working, backup in single if places[working] == places[backup]}


def structure_faults(
    table: pd.DataFrame, connections: list[Connection], network: Network, settings: Settings
) -> list[str]:
    """Check that each path leads from its connection's source to its target, through regenerator sites only."""
    source, target, role = (table[name].tolist() for name in ("source", "target", "role"))
    stated, segment = list(zip(table["demand_source"], table["demand_target"], strict=True)), numbers(table, "segment")
    sites, faults = set(network.nodes.name[chosen_sites(network.nodes, settings.regenerators)]), []
    switched, year = switched_rows(table, connections, settings), numbers(table, "year")
    for connection in (each for each in connections if not each.lit):
        causes = [
            (row, f"its role is {role[row]!r}, not working or backup")
            for row in connection.rows
            if role[row] not in ROLES
        ]
        causes += [
            (row, "its connection serves two different pairs")
            for row in connection.rows
            if stated[row] != stated[connection.rows[0]]
        ]
        for row in connection.paths[1][:1] if settings.switches else ():
            if row not in switched or year[row] != year[switched[row]]:
                causes.append((row, "behind a switch, both paths must be one lightpath, alike in slots, mode and year"))
        if not connection.paths[0]:
            causes.append((connection.rows[0], "it is a backup with no working path"))
        for path in filter(None, connection.paths):
            for place, row in enumerate(path):
                before = target[path[place - 1]] if place else connection.ends[0]
                if source[row] != before:
                    causes.append(
                        (row, f"there is a gap in its connection: it starts at {source[row]}, not at {before}")
                    )
                elif segment[row] != place:
                    causes.append((row, f"its segment is {segment[row]:g}, and its place in its path is {place}"))
                elif place and before not in sites:
                    causes.append((row, f"it starts at a regenerator in {before}, where regenerators allows none"))
            if target[path[-1]] != connection.ends[1]:
                causes.append(
                    (path[-1], f"there is a gap in its connection: its path ends short of {connection.ends[1]}")
                )
        faults += [f"{row_name(table, row)}: {cause}." for row, cause in causes]
    return faults


def connections_down(network: Network, risks: Risks, routes: Ragged, connections: list[Bearer]) -> dict[int, list[int]]:
    """Fail each risk in turn, and list by risk the connections with no path left.

    A risk is a cable, a shared-risk group or a node. A connection that ends at the failed node is not listed.
    """
    links_of_risk, users = risks.of_link.transposed(len(risks.name)), defaultdict(list)
    for number, connection in enumerate(connections):
        for role, path in enumerate(connection.paths):
            for link in (link for row in path for link in routes.row(row).tolist()):
                users[link].append((number, role))
    down = {}
    for risk, node in enumerate(risks.node.tolist()):
        cut = {user for link in links_of_risk.row(risk).tolist() for user in users[link]}
        down[risk] = [
            number
            for number in sorted({number for number, _ in cut})
            if all((number, role) in cut for role, path in enumerate(connections[number].paths) if path)
            and (node < 0 or network.nodes.name[node] not in connections[number].ends)
        ]
    return down
