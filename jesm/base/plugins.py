"""Finds the provisioners and spacing strategies that other packages register through entry points."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from copy import deepcopy
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from jesm.base.errors import InputError, JesmError, listing, suggestion

# Both tables are by setting. A plug-in cannot replace one of JESM's own.
GROUPS = {"provisioner": "jesm.provisioners", "spacing": "jesm.spacings"}
BUILT_IN = {
    "provisioner": ("fast", "ilp", "heuristic"),
    "spacing": ("cso", "lp", "fix", "can_opt", "can_random", "none"),
}


def _entry_point(setting: str, name: str) -> EntryPoint:
    registered = entry_points(group=GROUPS[setting])
    found = [own for own in registered if own.name == name]
    if not found:
        names = [*BUILT_IN[setting], *sorted(registered.names)]
        raise InputError(
            f"{setting} cannot be {name!r:.80}.{suggestion(name, names)} Choose from {listing(names, len(names))}, or "
            f"install a package that registers it under the entry point {GROUPS[setting]}."
        )
    if len(found) > 1:
        packages = listing(sorted(own.dist.name for own in found if own.dist))
        raise InputError(f"{setting} {name!r} is registered by several packages ({packages}). Uninstall all but one.")
    return found[0]


def load(setting: str, name: str) -> Any:
    entry = _entry_point(setting, name)
    try:
        return entry.load()
    except Exception as error:  # importing another package may raise anything
        raise InputError(
            f"{setting} {name!r} cannot be loaded from {entry.value} ({error!r}). Repair or reinstall its package."
        ) from error


def call(title: str, function: Callable[..., Any], *arguments: Any, allowed: type[Exception] = JesmError) -> Any:
    """Call a plug-in on copies of its arguments, so that it cannot change what its answer is checked against."""
    try:
        return function(*deepcopy(arguments))
    except (JesmError, allowed):
        raise
    except Exception as error:  # another package may raise anything
        raise JesmError(f"{title} failed with {error!r}. Correct the plug-in.") from error


def stamps(settings: Mapping[str, Any]) -> list[str]:
    """Identify the plug-ins that these settings name, by their package's version and their module's source."""
    found = []
    for setting in GROUPS:
        if setting in settings and (name := settings[setting]) not in BUILT_IN[setting]:
            load(setting, name)
            entry = _entry_point(setting, name)
            file = Path(getattr(sys.modules[entry.module], "__file__", None) or "")
            source = hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""
            found.append(f"{entry.value} {entry.dist.version if entry.dist else ''} {source}")
    return found
