"""This module wraps Numba's `njit`, so that compiled functions (kernels) are cached wherever that is possible."""

import contextlib
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from jesm.base import console

# Options for a small kernel that makes no array. Counting references to its arguments would take most of its time.
LEAN = {"_nrt": False, "forceinline": True}


class _Announcer(event.Listener):
    """This listener lets the console tell the user, once, that Numba has begun to compile."""

    def on_start(self, _: event.Event) -> None:
        while console.before_compiling:
            console.before_compiling.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so a damaged or unwritable one must not stop a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba would first import all that it needs to compile, which takes half a second. Running needs only this.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling raises many kinds. An empty index lets the new kernel be saved.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _stamp_of_callees(function: Callable[..., Any]) -> str:
    """Return a suffix for a kernel's name: a checksum of the sources of the kernels that its module imports.

    Numba by itself renews a cached kernel only when the kernel's own file changes.
    """
    kernels = [own.py_func for own in function.__globals__.values() if isinstance(own, Dispatcher)]
    imported = [own for own in kernels if own.__module__ != function.__module__]
    sources = b"".join(own.__qualname__.encode() + Path(own.__code__.co_filename).read_bytes() for own in imported)
    return f"_{zlib.crc32(sources):08x}" if imported else ""


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function. Use as `@kernel` or `@kernel(inline="always")`, with any of `njit`'s options.

    Numba caches in NUMBA_CACHE_DIR, beside the source or under the home folder, and refuses to define a cached function
    if it can write to none of them. The kernel is then compiled anew in each process.
    """

    def compiled(function: Callable[..., Any]) -> Any:
        function.__qualname__ += _stamp_of_callees(function)
        dispatcher = njit(**options)(function)
        with contextlib.suppress(RuntimeError, OSError):
            dispatcher._cache = _ForgivingCache(function)  # as `cache=True` does, which takes no class of ours
        return dispatcher

    return compiled if function is None else compiled(function)
