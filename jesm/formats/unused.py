"""Tells the columns and attributes that only describe from those that may limit a plan."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from jesm.base.errors import listing
from jesm.formats.source import Source

_DESCRIBES = re.compile(
    r"\b(comments?|remarks?|notes?|descriptions?|names?|labels?|ids?|index|key|no|nr|number|ref|reference|owner|vendor"
    r"|supplier|customer|contact|colou?r|date|created|updated|price|cost|capex|opex|consumption|watts?|weight|part|sku"
    r"|lon|lat|longitude|latitude|x|y|graphics|total|sum|speed|unnamed)\b"
)
_LIMITS = re.compile(
    r"\b(max|maximum|min|minimum|limits?|toleran\w*|penalt\w*|reach|range|margins?|thresholds?|sensitivity|db|dbm|ps"
    r"|[gt]hz|nm|ms|o?snr|noise|loss\w*|attenuation|gain|power|tx|rx|cd|dispersion|pmd|dgd|pdl|crosstalk|filter\w*"
    r"|spans?|amplifiers?|raman|dcm|dcf|fib(re|er) ?type|wavelengths?|frequenc\w*|channels?|slots?|grid|bands?|tun\w+"
    r"|srlg\w*|srg|risks?|ducts?|conduits?|protect\w*|restor\w*|divers\w*|disjoint\w*|via|avoid|exclude|include|path"
    r"|latency|delay|hops?|status|available|enabled|active|in service|direction\w*|bidirectional|two way|year)\b"
)
# These may limit a plan too, unless they only name something, as in "Fibre ID".
_OFTEN_LIMITS = re.compile(
    r"\b(distance|length|km|roadms?|fib(re|er)s?|type|trench\w*|shared|state|att|redundan\w*|backup|spare|route)\b"
)
_NAMES = re.compile(r"\b(names?|labels?|ids?|owner|vendor|supplier|comments?|price|cost|(fib(re|er)|route) no)\b")
_NUMBER = re.compile(r"(up to)?[-+±<>≤≥~ ]*\d[-–\d.,' ]*( [a-zA-Z/]{1,8})?")
_LIMITING_SHEET = re.compile(r"\b(srlgs?|srg|risks?|ducts?|conduits?|spans?|amplifiers?)\b")
_LIT_SHEET = re.compile(r"\b(lit|in service|existing|channels|lightpaths)\b")


def _words(heading: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", heading)).casefold()


def _may_limit(heading: str, values: Iterable[Any]) -> bool:
    """By its words; failing those, a column of mostly numbers may, and one of text does not."""
    words = _words(heading)
    filled = [str(value) for value in values if not (value is None or (isinstance(value, str) and value in ("", "-")))]
    if not filled or re.search(r"\bconsumption\b", words):
        return False
    if _LIMITS.search(words) or (_OFTEN_LIMITS.search(words) and not _NAMES.search(words)):
        return True
    return not _DESCRIBES.search(words) and 2 * sum(bool(_NUMBER.fullmatch(text)) for text in filled) >= len(filled)


def tell(source: Source, kind: str, unused: Mapping[str, Iterable[Any]], harmless: Iterable[str] = ()) -> None:
    """`unused` has the values under each heading that was not read, and `kind` says what the headings are."""
    if unused:
        source.note(f"these {kind} were not used: {listing(map(repr, unused))}.")
    limiting = [repr(name) for name, values in unused.items() if name not in harmless and _may_limit(name, values)]
    if limiting:
        source.warn(f"these {kind} were not used, and may state a limit that the plan breaks: {', '.join(limiting)}.")


def tell_sheets(source: Source, names: Iterable[str], has_lit: bool) -> None:
    """For the sheets beside a link table. With `has_lit`, one that lists channels may have been read as `lit`."""
    limiting = [
        repr(name)
        for name in names
        if _LIMITING_SHEET.search(_words(name)) or (_LIT_SHEET.search(_words(name)) and not has_lit)
    ]
    if limiting:
        source.warn(f"these sheets were not used, and may state a limit that the plan breaks: {', '.join(limiting)}.")
