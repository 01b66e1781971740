"""This module defines the errors that reach a user, and helps to word their messages."""

import difflib
from collections.abc import Iterable


class JesmError(Exception):
    """JESM explains an error of this class without a traceback."""

    exit_status = 1


class InputError(JesmError, ValueError):
    """A file or a setting is wrong. The message names it, the cause and the remedy."""

    exit_status = 2


class SolverError(JesmError):
    """A solver failed, which says nothing about whether a plan exists."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or an empty string if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def matching(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that equals this one, or else the only one that differs in letter case alone."""
    alike = [other for other in known if other.casefold() == name.casefold()]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def listing(items: Iterable[object], most: int = 8, between: str = ", ") -> str:
    """Join the first few items, and say how many more there are."""
    names = [str(item) for item in items]
    return between.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
