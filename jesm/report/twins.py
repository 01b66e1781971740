"""Pairs each connection of a two-way plan with its twin, which runs back over the same cables."""

from collections import defaultdict
from collections.abc import Sequence

from jesm.verify.service import Service
from jesm.verify.service.connections import Bearer


def twins(service: Service, center_thz: Sequence[float]) -> dict[int, Bearer]:
    """Give each connection's twin, by the connection's `id`. `center_thz` has each lightpath's frequency.

    A new connection's twin has the same frequencies. A lit channel's may have others.
    """
    reverse, found = service.inputs.network.links.reverse, dict[int, Bearer]()
    for by_frequency in (True, False) if service.settings.bidirectional else ():
        waiting = defaultdict[object, list[Bearer]](list)
        for each in (each for each in service.bearers if each.paths[0] and id(each) not in found):
            links = [link for row in each.paths[0] for link in service.routes.row(row).tolist()]
            thz = round(min(center_thz[row] for row in each.paths[0]), 6) if by_frequency else None
            if others := waiting[tuple(reverse[links[::-1]].tolist()), thz, each.lit]:
                found[id(each)] = twin = others.pop(0)
                found[id(twin)] = each
            else:
                waiting[tuple(links), thz, each.lit].append(each)
    return found
