"""Which of the package's files a module's behaviour depends on, found from the imports."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from jesm.base import bundle

# At any indentation. Parsing every file would take twenty times as long, and a false match costs only a rerun.
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_INIT = "__init__.py"


def code_digests(*modules: str) -> dict[str, str]:
    """The digest of each file that these modules reach, by its name within the package."""
    reached: set[Path] = set()
    waiting = [path for module in modules for path in _files_of(module)]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _needs(path)
    return {path.relative_to(bundle.PACKAGE).as_posix(): _digest(path) for path in reached}


@cache
def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@cache
def _files_of(name: str) -> list[Path]:
    """What importing a dotted name runs: its module, and the packages above it. Nothing for another library's."""
    parts = name.split(".")
    if parts[0] != bundle.PACKAGE.name:
        return []
    places = [bundle.PACKAGE.joinpath(*parts[1:end]) for end in range(1, len(parts) + 1)]
    return [path for place in places for path in (place / _INIT, place.with_suffix(".py")) if path.is_file()]


@cache
def _needs(path: Path) -> list[Path]:
    if path.suffix != ".py" or path == bundle.PACKAGE / _INIT:  # which names the public interface, and loads none of it
        return []
    text = path.read_text(encoding="utf-8")
    needed = [file for name in _imported(path, text) for file in _files_of(name)]
    if path.name == _INIT:
        needed += _data_files(path.parent)
    return needed


def _imported(path: Path, text: str) -> Iterator[str]:
    for origin, names in _IMPORT.findall(re.sub("#.*", "", text)):
        if dots := len(origin) - len(origin.lstrip(".")):
            package = path.parents[dots - 1].relative_to(bundle.PACKAGE.parent).parts
            origin = ".".join(filter(None, [*package, origin[dots:]]))
        for name in re.findall(r"[\w.]+|\*", names):
            yield f"{origin}.{name}" if origin else name


def _data_files(package: Path) -> list[Path]:
    """What lies in a package's folders that are no packages, such as the report's assets."""
    folders = [folder for folder in package.glob("[!._]*") if folder.is_dir() and not (folder / _INIT).exists()]
    return [path for folder in folders for path in folder.rglob("[!.]*") if path.is_file() and path.suffix != ".pyc"]
