"""This module replaces a folder's files without losing any that the user has made or changed.

Each write leaves a record of its files' digests. Before the next, anything that the record does not vouch for is copied
to a subfolder, together with the files that belong with it, so that an edited plan can still be opened and checked.
"""

import hashlib
import itertools
import json
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from jesm.base.errors import listing
from jesm.base.files import write_folder, write_in_place

RECORD = ".jesm-files.json"


@dataclass(frozen=True)
class Record:
    """A record lists the SHA-256 digest of each file that JESM last wrote to a folder."""

    digests: dict[str, str]
    edited: bool = False  # the files were saved from tables that their user had changed

    @classmethod
    def of(cls, files: Mapping[str, bytes], edited: bool = False) -> "Record":
        return cls({name: _digest(data) for name, data in files.items()}, edited)

    @property
    def digest(self) -> str:
        return _digest(json.dumps(self.digests, sort_keys=True).encode())

    @classmethod
    def read(cls, folder: Path) -> "Record | None":
        """Read the folder's record. Return None if it is missing, damaged or names files outside the folder."""
        try:
            record = cls(**json.loads((folder / RECORD).read_bytes()))
            # A folder may come from anywhere, and its record must not lead out of it.
            inside = all((folder / name).resolve().is_relative_to(folder.resolve()) for name in record.digests)
            plain = not any(Path(name).is_absolute() or ".." in Path(name).parts for name in record.digests)
        except (OSError, ValueError, TypeError, RecursionError):
            return None
        return record if inside and plain and isinstance(record.digests, dict) else None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _present(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    return {name: (folder / name).read_bytes() for name in names if (folder / name).is_file()}


def changed(folder: Path, files: Mapping[str, bytes]) -> set[str] | None:
    """Name those of these files that differ from the folder's record. Return None if the record lacks any of them."""
    record = Record.read(folder)
    if record is None or not files.keys() <= record.digests.keys():
        return None
    return {name for name, data in files.items() if _digest(data) != record.digests[name]}


def is_untouched(folder: Path) -> bool:
    """Tell whether the folder's files are known to be as JESM made them."""
    record = Record.read(folder)
    return record is not None and record == Record.of(_present(folder, record.digests))


def replace_files(
    folder: Path, files: Mapping[str, bytes], seal: str, edited: bool = False, assumed: Record | None = None
) -> str:
    """Write as `write_folder` does, and delete the last write's other files. Return what to tell the user.

    `edited` says that the new files are the user's work. `assumed` stands in for a record that the folder lacks.
    """
    new, message = Record.of(files, edited), ""

    def keep() -> list[str]:
        nonlocal message
        record = Record.read(folder) or assumed
        # Someone who saves an edit over their last one means to replace it.
        known = record.digests if record and (edited or not record.edited) else {}
        earlier = record.digests if record else {}
        present = _present(folder, dict.fromkeys([*files, *earlier]))
        found = Record.of(present).digests
        if theirs := [name for name in found if found[name] not in (known.get(name), new.digests.get(name))]:
            why = "had been edited, or were not JESM's" if record else "may have been edited, as JESM has no record"
            message = f"{folder}: files there {why} ({listing(theirs, 3)}). They are kept in {_copy(folder, present)}."
        return [name for name in present if name not in files]

    write_folder(folder, {RECORD: json.dumps(asdict(new)).encode(), **files}, seal, keep)
    return message


def _copy(folder: Path, files: Mapping[str, bytes]) -> Path:
    """Save these files in the first unused subfolder `kept-N`, and return it."""
    partial = folder / ".jesm-keeping"
    shutil.rmtree(partial, ignore_errors=True)
    try:
        for name, data in files.items():
            write_in_place(partial / name, data)
        places = (folder / f"kept-{number}" for number in itertools.count(1))
        return partial.rename(next(place for place in places if not place.exists()))
    finally:
        shutil.rmtree(partial, ignore_errors=True)
