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
    from jesm.questions.adding import add
    from jesm.questions.difference import diff
    from jesm.questions.what_if.answer import whatif

__version__ = "1.3.0"
__all__ = [
    "InputError",
    "JesmError",
    "Plan",
    "__version__",
    "add",
    "check",
    "diff",
    "evaluate",
    "load",
    "plan",
    "whatif",
]

_LAZY = {
    "plan": "jesm.planner",
    "load": "jesm.api",
    "Plan": "jesm.api",
    "check": "jesm.api",
    "evaluate": "jesm.evaluation",
    "add": "jesm.questions.adding",
    "whatif": "jesm.questions.what_if.answer",
    "diff": "jesm.questions.difference",
}


def __getattr__(name: str) -> Any:
    # Every workflow job imports this package, and most need neither pandas nor a solver.
    if name == "extend":
        return import_module("jesm.extend")
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'jesm' has no attribute {name!r}")
