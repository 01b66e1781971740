"""A config file's scenarios and sweeps, expanded into validated runs."""

import hashlib
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jesm.base import limits
from jesm.base.errors import suggestion
from jesm.formats.documents import parse_yaml
from jesm.formats.source import Source
from jesm.settings import Settings, make_settings

_KEYS = ("results_dir", "cache_dir", "defaults", "scenarios")


@dataclass(frozen=True)
class Run:
    name: str
    scenario: str
    swept: dict[str, Any]
    settings: Settings

    @property
    def folder(self) -> str:
        """The name as one harmless path segment. Other characters are written as in a URL."""
        safe = re.sub(r"^[-.]|[. ]$|[^\w .,=+-]", lambda odd: "".join(f"%{b:02X}" for b in odd[0].encode()), self.name)
        if len(safe.encode()) <= 200:
            return safe
        return f"{safe.encode()[:180].decode(errors='ignore')}~{hashlib.sha256(safe.encode()).hexdigest()[:12]}"


@dataclass(frozen=True)
class Config:
    path: Path
    results_dir: Path
    cache_dir: Path
    runs: list[Run]


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` may hold the two folders, and settings that then apply to every run."""
    source = Source.open(path, most_bytes=limits.CONFIG_BYTES)
    top, forced = _mapping(source, parse_yaml(source), "the file"), dict(overrides or {})
    for key in top:
        if key not in _KEYS:
            hint = (
                " A setting goes under defaults or a scenario."
                if key in Settings.model_fields
                else suggestion(key, _KEYS)
            )
            raise source.error(f"unknown key {key!r}.{hint} The keys are {', '.join(_KEYS)}.")

    def folder(key: str, default: Path) -> Path:
        value = forced.pop(key, top.get(key))
        if value is not None and (not isinstance(value, str | int) or re.search(r"^$|[{}\0]", str(value))):
            raise source.error(f"{key} is {value!r}. Give a folder's path, without braces.")
        return default if value is None else path.parent / Path(str(value)).expanduser()

    results_dir = folder("results_dir", path.parent / "results")
    cache_dir = folder("cache_dir", results_dir / "cache")
    defaults, runs = _mapping(source, top.get("defaults"), "defaults"), list[Run]()
    for name, entry in _mapping(source, top.get("scenarios"), "scenarios").items():
        scenario = defaults | _mapping(source, entry, f"scenario {name!r}")
        runs += _expand(source, name, scenario, set(entry or ()), forced, limits.RUNS - len(runs))
    if not runs:
        raise source.error("it has no scenarios. Add one, such as 'scenarios: {first: {network: ring4}}'.")
    by_folder: dict[str, Run] = {}
    for run in runs:
        if (other := by_folder.setdefault(run.folder.casefold(), run)) is not run:
            raise source.error(f"the runs {other.name!r} and {run.name!r} would share a folder. Rename or remove one.")
    return Config(path, results_dir, cache_dir, runs)


def _mapping(source: Source, value: Any, what: str) -> dict[str, Any]:
    if value is not None and not isinstance(value, dict):
        raise source.error(f"{what} must hold 'key: value' lines, but holds {value!r:.60}. Check the indentation.")
    return dict(value or {})


def _label(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_label, value)) or "none"
    return re.sub(r"[^\w.+-]", "_", str(value).lower() if isinstance(value, bool) else str(value))


def _expand(
    source: Source, name: str, scenario: dict[str, Any], own: set[str], forced: dict[str, Any], room: int
) -> list[Run]:
    where = f"scenario {name!r}"
    if not name:
        raise source.error("a scenario has no name. Give it one.")
    sweep = _mapping(source, scenario.pop("sweep", None), f"the sweep of {where}")
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise source.error(f"the sweep of {key} must be a list of values, such as [1, 2].", where)
        if key in own:
            raise source.error(f"{key} is both set and swept. Keep one.", where)
    sweep = {key: values for key, values in sweep.items() if key not in forced}
    if math.prod(map(len, sweep.values())) > room:
        raise source.error(f"the sweeps make more than the limit of {limits.RUNS:,} runs. Split the config.", where)
    runs = []
    for values in itertools.product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        settings = make_settings(scenario | swept | forced, f"{source.label}, {where}")
        runs.append(
            Run("-".join([name, *(f"{key}={_label(value)}" for key, value in swept.items())]), name, swept, settings)
        )
    return runs
