"""JESM plans flexible-grid optical networks with just enough SNR margin.

The names in `__all__` are the whole public Python interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jesm.base.errors import InputError, JesmError

if TYPE_CHECKING:
    from jesm.api import Plan, load
    from jesm.planner import plan

__version__ = "1.3.0"
__all__ = ["InputError", "JesmError", "Plan", "__version__", "load", "plan"]

_LAZY = {"plan": "jesm.planner", "load": "jesm.api", "Plan": "jesm.api"}


def __getattr__(name: str) -> Any:
    # Every workflow job imports this package, and most need neither pandas nor a solver.
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'jesm' has no attribute {name!r}")
