"""The errors that reach a user, and help with wording them."""

import difflib
from collections.abc import Iterable


class JesmError(Exception):
    """Something that JESM explains without a traceback."""

    exit_status = 1


class InputError(JesmError, ValueError):
    """A file or a setting is wrong. The message names it, the cause and the remedy."""

    exit_status = 2


class SolverError(JesmError):
    """A solver failed, which says nothing about whether a plan exists."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def matching(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is, as it stands or else in another letter case."""
    alike = [other for other in known if other.casefold() == name.casefold()]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def listing(items: Iterable[object], most: int = 8, between: str = ", ") -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    return between.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
