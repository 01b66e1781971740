"""This module prints messages, also on a console whose encoding lacks some of their characters."""

import codecs
import io
import sys
from collections.abc import Callable

COMPILING = "Compiling JESM's search kernels, which can take a minute. Later runs reuse them."
before_compiling: list[Callable[[], None]] = []  # each is called once, when a kernel is not in Numba's cache

_PLAIN = {"→": "->", "↔": "<->", "−": "-", "–": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "…": "...", "²": "^2"}
_PLAIN |= {"µ": "u", "μ": "u", "β": "beta", "γ": "gamma", "√": "sqrt "}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN.get(sign) or sign.encode("ascii", "backslashreplace").decode() for sign in missing), error.end


def tolerate_any_encoding() -> None:
    """Make the console spell in ASCII the symbols that it lacks, and escape any other character that it lacks."""
    codecs.register_error("jesm-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="jesm-spell")
