"""Define the units in which files state rates, lengths, frequencies and the like, and find them in text.

The size of a unit is its multiple of the unit that JESM works in. For example, Tb/s has the size 1000.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_COMMON_WORD = re.compile(r"(?!km)[a-z]{1,2}|mile|metre|meter|gige?|gbe|bits|sec")
_LEADING_NUMBER = re.compile(r"(.*\d)\s?([^\d\s.,].*)")


def spelling(text: str) -> str:
    """Strip a unit of letter case, spaces and punctuation, so that "Gb/s" and "gb s" compare equal."""
    return re.sub(r"[^\w%]|_", "", text.replace("µ", "u").replace("μ", "u").casefold())


class ShownUnit(NamedTuple):
    """A ShownUnit is the unit in a workbook's number format. The cell shows its stored number times `scale`."""

    text: str
    scale: float


class NumberWithUnit(float):
    """A NumberWithUnit is the value of a workbook's cell whose number format shows a unit."""

    unit: ShownUnit


@dataclass(frozen=True, eq=False)
class Quantity:
    """A Quantity is a kind of measure, such as length. `sizes` gives each spelling of a unit in `own_unit`."""

    own_unit: str
    sizes: Mapping[str, float]

    def size_of(self, unit: str) -> float | None:
        return self.sizes.get(spelling(unit))

    def split(self, cell: Any) -> tuple[Any, float | None]:
        """Split a cell such as "1.6 Tbps" into its number and its unit's size. With no known unit it stays whole."""
        if isinstance(cell, NumberWithUnit) and (size := self.size_of(cell.unit.text)):
            return float(cell), size * cell.unit.scale
        if isinstance(cell, str) and (parts := _LEADING_NUMBER.fullmatch(cell)) and (size := self.size_of(parts[2])):
            return parts[1], size
        return cell, None

    def sizes_in(self, text: str, is_heading: bool = False) -> set[float]:
        """Find the units that a heading or a title states, as in "Demand (Mb/s)" or "All distances in miles".

        A unit behind a number is part of a name such as "400G upgrade". One that is also a common word, as in "Middle
        mile" or "Ft Worth", counts only in brackets, after "in" or "unit", or at the end of a heading.
        """
        found = {size for unit in _BRACKETED.findall(text) if (size := self.size_of(unit))}
        spaced = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
        words = re.findall(r"[^\W_]+(?:/[^\W_]+)?|%", re.sub(r"nautical[ _]miles?", "nmi", spaced))
        for place, (before, word) in enumerate(zip(["", *words], words, strict=False), 1):
            is_after_number = before.isdecimal() and not re.fullmatch(r"(19|20|21)\d\d", before)
            is_announced = before in ("in", "unit", "units") or (is_heading and place == len(words))
            if (is_announced or not _COMMON_WORD.fullmatch(word)) and not is_after_number and self.size_of(word):
                found.add(self.sizes[spelling(word)])
        return found

    def amounts_in(self, text: str) -> list[float]:
        """Find the amounts that a heading or a title names, as in "Number of 100GE", in JESM's own unit."""
        found = re.findall(r"(?<![\d.,])(\d+(?:[.,]\d{1,2})?)[ _-]?([^\W\d_]+(?:/[^\W_]+)?)", text)
        return [float(number.replace(",", ".")) * size for number, unit in found if (size := self.size_of(unit))]


def _spelled(*units: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in units for word in words.split()}


_PER_SECOND: tuple[str, ...] = ("bps", "bs", "bit", "bits", "bitps", "bitss", "bitsec", "bsec", "bitssec")
_PER_SECOND += ("bitpersec", "bitspersec", "bitpersecond", "bitspersecond")
_PREFIXES = _spelled(("k kilo", 1e-6), ("m mega", 1e-3), ("g giga", 1.0), ("t tera", 1e3), ("p peta", 1e6))
RATE = Quantity(
    "Gb/s",
    {prefix + rest: size for prefix, size in _PREFIXES.items() for rest in _PER_SECOND}
    | _spelled(("bps bits bitpersec", 1e-9), ("m", 1e-3), ("g ge gbe gig gige", 1.0), ("t", 1e3)),
)
LENGTH = Quantity(
    "km",
    _spelled(
        ("km kms kilometre kilometres kilometer kilometers", 1.0),
        ("m metre metres meter meters", 1e-3),
        ("mi mile miles mileage", 1.609344),
        ("nmi nauticalmile nauticalmiles", 1.852),
        ("ft feet", 0.0003048),
        ("kft", 0.3048),
    ),
)
FREQUENCY = Quantity("THz", _spelled(("thz", 1.0), ("ghz", 1e-3), ("mhz", 1e-6), ("hz", 1e-12)))
WIDTH = Quantity("GHz", _spelled(("thz", 1e3), ("ghz", 1.0), ("mhz", 1e-3), ("hz", 1e-9)))
SYMBOL_RATE = Quantity("GBd", _spelled(("gbd gbaud gbauds gsyms", 1.0), ("mbd mbaud", 1e-3)))
LATENCY = Quantity("ms", _spelled(("ms msec", 1.0), ("us usec", 1e-3), ("s sec", 1e3)))
DISPERSION = Quantity("ps/nm", _spelled(("psnm pspernm", 1.0), ("nsnm", 1e3)))
FRACTION = Quantity("fractions", _spelled(("% percent pct", 0.01), ("fraction fractions", 1.0)))

CURRENCIES = ("eur", "usd", "gbp", "chf", "jpy", "cny", "inr", "cad", "aud", "sek", "nok", "dkk", "pln", "czk", "brl")
_SIGNS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy", "₹": "inr"}
_CURRENCY = rf"k?(?:[{''.join(_SIGNS)}]|{'|'.join(CURRENCIES)})"
_PRICE = re.compile(rf"(?:({_CURRENCY}) ?)?(.*?)(?: ?({_CURRENCY}))?", re.I)


def split_price(cell: str) -> tuple[str, str]:
    """Split a cell such as "€2,000" into its number and its currency, which may be empty."""
    parts = _PRICE.fullmatch(cell)
    assert parts is not None
    currency = (parts[1] or "") + (parts[3] or "")
    return parts[2], "".join(_SIGNS.get(letter, letter) for letter in currency).upper()


def states_a_multiple(text: str) -> bool:
    """Recognise a heading or a title such as "in thousands of Gb/s" or "Length ('000 km)", which is not converted."""
    return bool(re.search(r"\b(hundred|thousand|million)s?\b|(?<![\d.,])000s?\b|[x×] ?1,?000\b", text, re.I))


def is_unit(text: str) -> bool:
    """Tell whether a cell holds a unit and nothing else, as those of a second header row do."""
    quantities = RATE, LENGTH, FREQUENCY, SYMBOL_RATE, LATENCY, DISPERSION, FRACTION
    is_currency = re.fullmatch(_CURRENCY, text.strip("()[]"), re.I) is not None
    return is_currency or spelling(text) in ("db", "dbm", "dbkm") or any(each.size_of(text) for each in quantities)
