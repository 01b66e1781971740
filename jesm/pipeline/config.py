"""A config file's scenarios and sweeps, expanded into validated runs."""

import hashlib
import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jesm.base import limits
from jesm.base.errors import listing, suggestion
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
    label: str  # for messages
    folder: Path  # that its paths are relative to
    results_dir: Path
    cache_dir: Path
    runs: list[Run]  # a `builds_on` among their settings is the name of one of them


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` may hold the two folders, and settings that then apply to every run."""
    source = Source.open(path, most_bytes=limits.CONFIG_BYTES)
    return make_config(source, parse_yaml(source), path.parent, overrides)


def make_config(source: Source, content: Any, base: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """From a config's parsed content. Its paths are relative to `base`."""
    top, forced = _mapping(source, content, "the file"), dict(overrides or {})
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
        return default if value is None else base / Path(str(value)).expanduser()

    results_dir = folder("results_dir", base / "results")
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
    runs = [_with_base_named(source, run, runs) for run in runs]
    _refuse_cycles(source, runs)
    return Config(source.label, base, results_dir, cache_dir, runs)


def _with_base_named(source: Source, run: Run, runs: list[Run]) -> Run:
    """If `builds_on` names a swept scenario, it means the run of it that has this run's values."""
    name, where = run.settings.builds_on, f"run {run.name!r}"
    if name is None:
        return run
    if run.settings.lit is not None:
        raise source.error("both builds_on and lit are set, and each says what is lit. Keep one.", where)
    if any(other.name == name for other in runs):
        return run
    named = [other for other in runs if other.scenario == name]
    if not named:
        hint = suggestion(name, [other.name for other in runs] + [other.scenario for other in runs])
        raise source.error(f"builds_on is {name!r}, which is no run of this config.{hint or ' Name one.'}", where)
    for other in named:
        if all(key in run.swept and run.swept[key] == value for key, value in other.swept.items()):
            return replace(run, settings=run.settings.model_copy(update={"builds_on": other.name}))
    raise source.error(
        f"builds_on is {name!r}, a scenario none of whose runs matches this one. Sweep both over the same values, "
        f"or name one of {listing((repr(other.name) for other in named), 3)}.",
        where,
    )


def _refuse_cycles(source: Source, runs: list[Run]) -> None:
    base_of = {run.name: run.settings.builds_on for run in runs}
    for run in runs:
        chain = {run.name: None}
        name = run.name
        while (base := base_of[name]) is not None:
            if base in chain:
                circle = " → ".join([*list(chain)[list(chain).index(base) :], base])
                raise source.error(f"builds_on goes round in a circle: {circle}. Let one of these build on nothing.")
            chain[name := base] = None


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
