"""Read an SNDlib network with its demands, from XML or from SNDlib's native text format."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from jesm.formats.documents import checked
from jesm.formats.draft import Draft, Node, Span, plain_line
from jesm.formats.source import clean_name
from jesm.formats.traffic.demands import MOST_DEMAND

_NODE = re.compile(r"([^\s()]+)(?:\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\))?")
_BETWEEN = re.compile(r"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)(.*)")


def _add_node(draft: Draft, name: str, where: str, x: str | None, y: str | None) -> None:
    node = Node()
    if x is not None or y is not None:
        node.x, node.y = (checked(draft.source, where, "a coordinate", value, -1e9, 1e9) for value in (x, y))
    draft.add_node(clean_name(name), where, node)


def _add_link(draft: Draft, source: str, target: str, where: str) -> None:
    ends = clean_name(source), clean_name(target), where
    draft.add_row(*ends, plain_line(Span(draft.estimate_km(*ends))))


def _add_demand(draft: Draft, source: str, target: str, where: str, value: str | None) -> None:
    demand = checked(draft.source, where, "the demand", value, 0, MOST_DEMAND)
    draft.add_demand(clean_name(source), clean_name(target), where, demand)


def _finish(draft: Draft) -> None:
    draft.mirror_demands()
    draft.source.note("SNDlib's capacities, costs, hop limits and admissible paths play no part in the plan.")


def is_native(text: str) -> bool:
    return re.search(r"(?im)^[ \t]*(\?SNDlib|NODES\s*\($)", text[:10_000]) is not None


def read_xml(draft: Draft, root: Element, with_links: bool = True) -> None:
    draft.state_unit(root.findtext("meta/unit", ""))
    draft.pixels = root.find(".//nodes[@coordinatesType='pixel']") is not None
    for node in root.findall("networkStructure/nodes/node"):
        name = node.get("id", "")
        _add_node(draft, name, f"node {name!r}", node.findtext("coordinates/x"), node.findtext("coordinates/y"))
    for link in root.findall("networkStructure/links/link") if with_links else ():
        _add_link(draft, link.findtext("source", ""), link.findtext("target", ""), f"link {link.get('id')!r}")
    for demand in root.findall("demands/demand"):
        ends = demand.findtext("source", ""), demand.findtext("target", "")
        _add_demand(draft, *ends, f"demand {demand.get('id')!r}", demand.findtext("demandValue"))
    _finish(draft)


def _entries(draft: Draft) -> Iterator[tuple[str, str, str]]:
    """Yield the section, the place in the file and the text of each line inside a section."""
    section, depth = "", 0
    for number, line in enumerate(draft.source.text.split("\n"), 1):
        line, where = line.partition("#")[0].strip(), f"line {number}"
        if not line or line.startswith("?"):
            continue
        if depth == 0:
            if not (opening := re.fullmatch(r"(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS)\s*\(\s*\)?", line, re.I)):
                raise draft.source.error(
                    f"expected a section such as 'NODES (', found {line!r:.40}. Correct it.", where
                )
            section = opening[1].upper()
        elif line != ")":
            yield section, where, line
        depth += line.count("(") - line.count(")")
    if depth:
        raise draft.source.error(f"the section {section} is not closed. The file may be cut short; fetch it again.")


def read_native(draft: Draft, with_links: bool = True) -> None:
    for section, where, line in _entries(draft):
        if section == "META" and (unit := re.fullmatch(r"unit\s*=(.*)", line, re.I)):
            draft.state_unit(unit[1])
        if section not in ("NODES", "DEMANDS") and not (section == "LINKS" and with_links):
            continue
        match = (_NODE if section == "NODES" else _BETWEEN).fullmatch(line)
        if not match or line.count("(") != line.count(")"):
            raise draft.source.error(f"{line!r:.60} is not an entry of {section}. Correct it.", where)
        if section == "NODES":
            _add_node(draft, match[1], where, match[2], match[3])
        elif section == "LINKS":
            _add_link(draft, match[1], match[2], where)
        else:  # the routing unit comes first, then the value
            _add_demand(draft, match[1], match[2], where, [*match[3].split(), "", ""][1])
    _finish(draft)
