"""Numba's `njit`, with a cache wherever one can be written."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event

from jesm.base import console


class _Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        while console.before_compiling:
            console.before_compiling.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Use as `@kernel` or `@kernel(inline="always")`, with any of `njit`'s options.

    Numba caches in NUMBA_CACHE_DIR, beside the source or under the home folder, and refuses to define a cached function
    if it can write to none of them. The kernel is then compiled anew in each process.
    """

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except (RuntimeError, OSError):
            return njit(cache=False, **options)(function)

    return compiled if function is None else compiled(function)
