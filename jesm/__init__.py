"""JESM plans flexible-grid optical networks with just enough SNR margin.

The names in `__all__` and in `jesm.extend` are the whole public Python interface. Every other submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jesm.base.errors import InputError, JesmError

if TYPE_CHECKING:
    from jesm.api import Plan, check, load
    from jesm.evaluation import evaluate
    from jesm.planner import plan

__version__ = "1.3.0"
__all__ = ["InputError", "JesmError", "Plan", "__version__", "check", "evaluate", "load", "plan"]

_LAZY = {
    "plan": "jesm.planner",
    "load": "jesm.api",
    "Plan": "jesm.api",
    "check": "jesm.api",
    "evaluate": "jesm.evaluation",
}


def __getattr__(name: str) -> Any:
    # Every workflow job imports this package, and most need neither pandas nor a solver.
    if name == "extend":
        return import_module("jesm.extend")
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'jesm' has no attribute {name!r}")
