"""Give access to the XML inside an XLSX file, for the error cells and number formats that python-calamine omits."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element


def column_letters(column: int) -> str:
    """Name a column as a spreadsheet does. Column 0 is A."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


def column_number(letters: str) -> int:
    """Count a spreadsheet's columns from A, which is 1."""
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


class Xlsx:
    """An Xlsx opens the ZIP archive of a workbook, and finds its parts in any letter case."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._members = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}

    def part(self, name: str) -> Element:
        """Parse a part such as xl/styles.xml. One that is missing is empty."""
        from defusedxml.ElementTree import fromstring

        if name not in self._members:
            return Element("missing")
        parsed: Element = fromstring(self._archive.read(self._members[name]))
        return parsed

    def sheets(self) -> Iterator[tuple[str, bytes]]:
        """Give each sheet's name and XML."""
        relations = self.part("xl/_rels/workbook.xml.rels")
        targets = {relation.get("Id"): relation.get("Target", "").lower() for relation in relations}
        for sheet in self.part("xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
            target = next((targets.get(value, "") for key, value in sheet.items() if key.endswith("}id")), "")
            if member := self._members.get("xl/" + target.removeprefix("/").removeprefix("xl/")):
                yield sheet.get("name", ""), self._archive.read(member)


def cells_of(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    """Yield each cell of a sheet with its row, from 1, and its column, from 0.

    A cell that states no address follows the one before it.
    """
    from defusedxml.ElementTree import iterparse

    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), -1
        for cell in element.iterfind("{*}c"):
            place = re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", ""))
            row, column = (int(place[2]), column_number(place[1]) - 1) if place else (row, column + 1)
            yield row, column, cell
        element.clear()
