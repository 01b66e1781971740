"""Read an edge list, whose lines are `u v length` with white space between, as a table of links."""

import re
from typing import Any

from jesm.formats.documents import DECIMAL
from jesm.formats.source import Source, clean_name
from jesm.formats.tables.schema import HEADER_ROWS, Schema, header_key
from jesm.formats.tables.sheets import Sheet, cleaned, read_sheets

_COMMENT = re.compile(r"^\s*(#|%|//).*|\s#(?!\d).*")  # but "Site #2" is a name
_WORD = re.compile(r'"([^"]*)"|(\S+(?: [(\[]\S+[)\]])?)')  # a unit in brackets belongs to the heading before it
_HEADINGS = {"u": "source", "v": "target"}
_PLAIN_HEADER = ["source", "target", "length"]
_PLAIN_COLUMNS = ["source", "target", "length_km"]
_Line = tuple[int, str]


def link_sheets(source: Source, schema: Schema) -> list[Sheet]:
    """Read a text file of links as a delimited table if that gives whole rows, and else try it as an edge list."""
    sheets = []
    for sheet in read_sheets(source):
        sheets.append(sheet)
        if (index := schema.header_index(sheet)) is not None:
            body = [cells for _, cells in sheet.rows[index + 1 :] if not str(cells[0]).startswith("#")]
            if all(len(cells) > 1 and not _spaced(sheet, index, cells, schema) for cells in body):
                return sheets
            break
    return [edges] if (edges := _edge_list(source, schema)) else sheets


def _spaced(sheet: Sheet, index: int, cells: list[Any], schema: Schema) -> bool:
    """Tell whether a tab-separated row of `u v length` has a space in place of one of its tabs."""
    short = len(cells) == 2 and schema.named(sheet.rows[index][1]) == _PLAIN_COLUMNS
    return sheet.delimiter == "\t" and short and " " in f"{cells[0]}{cells[1]}"


def _words(line: str, width: int | None = None) -> list[str]:
    """Split a line into values. Names may hold single spaces if tabs or wider gaps give it `width` values."""
    words = [clean_name(quoted or bare) for quoted, bare in _WORD.findall(line)]
    wide = [clean_name(word) for word in re.split(r"\t\s*|\s{2,}", line.strip())]
    return wide if len(words) != width == len(wide) else words


def _header(line: str, schema: Schema) -> list[str] | None:
    """Return the line's headings if it is the header of an edge list, and otherwise None."""
    headings = [_HEADINGS.get(header_key(word), word) for word in _words(line.lstrip("#%/ \t"))]
    if len(headings) == len(_PLAIN_HEADER) and header_key(headings[-1]) == "weight":
        headings[-1] = "length"
    return headings if schema.is_header(headings) and not re.search("[,;|]", line) else None


def _edge_list(source: Source, schema: Schema) -> Sheet | None:
    lines = list(enumerate(source.text.split("\n"), 1))
    body = [(number, text) for number, line in lines if clean_name(text := _COMMENT.sub("", line))]
    above = next((i + 1 for i, (_, line) in enumerate(body[:HEADER_ROWS]) if _header(line, schema)), 0)
    preamble, body = body[:above], body[above:]
    while len(preamble) < above + 2 and len(body) > 1 and _is_counts(body[0][1]):
        if len(_words(body[0][1])) == len(_words(body[1][1])) == 2:
            break  # a link with no length
        preamble.append(body.pop(0))
    if not body or any(re.search("[,;|]", "".join(_words(line)[:2])) for _, line in body[:HEADER_ROWS]):
        return None  # a table with separators, perhaps under a title
    if above:
        header = _header(preamble[above - 1][1], schema) or []
        source.note(f"it was read as an edge list, with the columns {' '.join(header)}.")
    elif not (header := _assumed_header(source, lines[: body[0][0] - 1], body[0], schema)):
        return None
    rows = [(number, _words(line, len(header))) for number, line in body]
    for number, words in rows:
        if len(words) != len(header):
            raise source.error(
                f"it has {len(words)} values, and the columns are {' '.join(header)}. "
                "Fill in each, and put quotes around names that hold spaces.",
                f"row {number}",
            )
    _check_counts(source, preamble, header, [words for _, words in rows], schema)
    comments = tuple(clean_name(line) for _, line in lines[: body[0][0] - 1] if clean_name(line))
    table = [(body[0][0] - 1, header), *((number, cleaned(number, words)) for number, words in rows)]
    return Sheet("", " ", table, comments=comments)


def _is_counts(line: str) -> bool:
    """Tell whether a line holds one or two whole numbers, which may count the nodes and links."""
    return re.fullmatch("[0-9]{1,9}( [0-9]{1,9})?", clean_name(line)) is not None


def _assumed_header(source: Source, above: list[_Line], first: _Line, schema: Schema) -> list[str]:
    """Take the header from a comment if it fits the first link, and otherwise assume `u v length`.

    Return an empty list if the text is no edge list.
    """
    for number, line in reversed(above):
        header = _header(line.replace(",", " "), schema)
        if header and len(_words(first[1], len(header))) == len(header):
            source.note(f"it was read as an edge list, with the columns of row {number}: {' '.join(header)}.")
            return header
    words = _words(first[1], len(_PLAIN_HEADER))
    if len(words) < 2 or (len(words) > 2 and not DECIMAL.fullmatch(words[-1].replace(",", ""))):
        return []
    if len(words) > len(_PLAIN_HEADER):
        raise source.error(
            f"it has {len(words)} values and no header, so which is the length is ambiguous. "
            "Name each column in a line above, such as: source target length_km slots.",
            f"row {first[0]}",
        )
    header = _PLAIN_HEADER[: len(words)]
    source.note(f"it has no header, and was read as an edge list with the columns {' '.join(header)}.")
    return header


def _check_counts(
    source: Source, preamble: list[_Line], header: list[str], rows: list[list[str]], schema: Schema
) -> None:
    """Check the numbers of nodes and links that stand above the links.

    A wrong count shows a file that was cut short, or a link that was mistaken for a count.
    """
    ends = [schema.named(header).index(end) for end in schema.required]
    nodes = len({words[end] for words in rows for end in ends})
    if any(not _is_counts(line) and not _header(line, schema) for _, line in preamble):
        source.note("what stands above the header was taken as a title.")
    lines = [(number, clean_name(line)) for number, line in preamble if _is_counts(line)]
    if not (counts := [int(word) for _, line in lines for word in line.split()]):
        return
    shown = " and ".join(map(str, counts))
    links = (len(rows), 2 * len(rows), len(rows) / 2)  # as listed, as fibres, or as cables
    if not any(counts in ([nodes], [count], [nodes, count], [count, nodes]) for count in links):
        raise source.error(
            f"it has {shown} above the links, but lists {nodes} nodes and {len(rows)} links. "
            "If the file is whole, correct or delete the counts; if this is a link, give it a length.",
            f"row {lines[-1][0]}",
        )
    source.note(f"above the links it has {shown}, which was taken as counting the nodes or links.")
