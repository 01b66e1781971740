"""Read numbers as people type them, with a decimal point or comma and with grouped thousands."""

import math
import re
from collections.abc import Iterable
from typing import Any

from jesm.formats.documents import checked
from jesm.formats.source import Source
from jesm.formats.tables.sheets import Sheet
from jesm.formats.units import RATE, Quantity, split_price
from jesm.formats.workbooks.bad_cells import BadCell

_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+"
_MULTIPLE = re.compile(r"([0-9]{1,6}) ?[x×*] ?(.+)", re.I)  # as in 4 x 100G
_MARKED = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


class Numbers:
    """Numbers reads the numbers of one table, whose decimal mark it infers from all of them together."""

    def __init__(self, source: Source, sheet: Sheet, cells: Iterable[Any], decimal: str) -> None:
        self.source = source
        texts = (self._bare(split_price(cell)[0]) for cell in cells if isinstance(cell, str))
        marks = {mark for text in texts if (mark := self._shown_mark(text))}
        self.mixed = len(marks) > 1
        self.mark = marks.pop() if len(marks) == 1 else {"point": ".", "comma": ","}.get(decimal)
        self.comma_separated = sheet.delimiter == ","

    @staticmethod
    def _bare(text: str, unit: str = "[a-zµ/%]+") -> str:
        """Strip a number of its unit, and of spaces or apostrophes that group its thousands."""
        text = re.sub(rf"(?<=\d) ?(?:{unit})$", "", text.replace("−", "-"), flags=re.I)
        return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)

    @staticmethod
    def _shown_mark(text: str) -> str | None:
        """Return the decimal mark that this number proves, if any. 1.310 and 1,310 prove none."""
        marks = re.findall("[.,]", text)
        if not marks or not _MARKED.fullmatch(text):
            return None
        if re.fullmatch(_GROUPED.format(re.escape(marks[-1])), text):
            return None if len(marks) == 1 else ".,".replace(marks[-1], "")
        return str(marks[-1])

    def read(self, cell: Any, where: str, what: str, low: float, high: float, unit: str = "") -> float:
        """Read a cell as a number from `low` to `high`. `unit` is a pattern for what may follow the number."""
        if isinstance(cell, BadCell):
            raise cell.error(self.source, where)
        if isinstance(cell, str):
            text = self._bare(cell, unit)
            if _MARKED.fullmatch(text) and re.search("[.,]", text):
                mark = self.mark or ("." if self.comma_separated and "," not in text else None)
                if self.mixed and (mark is None or self._shown_mark(text) != mark):
                    raise self.source.error(
                        f"{what} is {cell!r}, and the table mixes decimal points and commas. Use one of them.", where
                    )
                if mark is None:
                    raise self.source.error(
                        f"{what} is {cell!r}, which is ambiguous: a fraction, or thousands? "
                        "Set decimal=point or decimal=comma to name the decimal mark.",
                        where,
                    )
                whole, _, fraction = text.partition(mark)
                group = ".,".replace(mark, "")
                if re.fullmatch(_GROUPED.format(re.escape(group)), whole):
                    whole = whole.replace(group, "")
                if group in whole + fraction:
                    raise self.source.error(f"{what} is {cell!r}, but the decimal mark is '{mark}'. Correct it.", where)
                text = f"{whole}.{fraction}" if fraction else whole
            cell = text
        return checked(self.source, where, what, cell, low, high)

    def measured(
        self, cell: Any, where: str, what: str, limits: tuple[float, float], quantity: Quantity, size: float
    ) -> float:
        """Read a quantity in JESM's own unit. `size` is that of the unit which holds unless the cell states one."""
        cell, own_size = quantity.split(cell)
        size = own_size or size
        if own_size and quantity is RATE and (multiple := _MULTIPLE.fullmatch(str(cell))):
            cell, size = multiple[2], size * int(multiple[1])
        number = self.read(cell, where, what, -math.inf, math.inf)
        if size != 1:
            number, what = float(f"{number * size:.14g}"), f"{what} in {quantity.own_unit}"
        return checked(self.source, where, what, number, *limits)
