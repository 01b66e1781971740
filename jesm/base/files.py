"""This module writes files and folders atomically.

A killed process, a full disk or a second writer never leaves something that looks complete and is not.
"""

import contextlib
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from jesm.base.errors import JesmError

LOCK = ".jesm-lock"
_STAGING, _COMMITTED = ".jesm-staging", ".jesm-committed"
_DROPPED = ".jesm-dropped"  # among the committed files: the names of those to delete


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JesmError(
            f"{path}: cannot write ({error.strerror}). Make room or choose another folder, and run again."
        ) from None


def write_in_place(path: Path, data: bytes) -> None:
    """Write a file directly. Use it only for a path that nothing reads until it, or its folder, is renamed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def write_file(path: Path, data: bytes) -> None:
    """Write a file atomically, by renaming a temporary one."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    with _writing(path):
        try:
            write_in_place(temporary, data)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def write_folder(folder: Path, files: Mapping[str, bytes], seal: str, prepare: Callable[[], list[str]] = list) -> None:
    """Replace these files together, and touch no others. The file `seal` is absent while they are of mixed age.

    The new files are written in full beside the old ones; one rename then commits them. If the process dies after that,
    `read_folder` reads the committed files, and the next write finishes moving them.

    `prepare` is called under the lock, just before the commit. The files that it names are deleted with the change.
    """
    from filelock import FileLock

    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / LOCK):
            _move_committed(folder, seal)
            shutil.rmtree(folder / _STAGING, ignore_errors=True)
            try:
                for name, data in files.items():
                    write_in_place(folder / _STAGING / name, data)
                    (folder / name).parent.mkdir(exist_ok=True)
                if dropped := prepare():
                    write_in_place(folder / _STAGING / _DROPPED, json.dumps(dropped).encode())
                (folder / _STAGING).rename(folder / _COMMITTED)
            finally:
                shutil.rmtree(folder / _STAGING, ignore_errors=True)
            _move_committed(folder, seal)


def _dropped(folder: Path) -> list[str]:
    """Return the names of the files that the pending commit deletes, leaving out any outside the folder."""
    path = folder / _COMMITTED / _DROPPED
    names = json.loads(path.read_bytes()) if path.exists() else []
    return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


def _move_committed(folder: Path, seal: str) -> None:
    """Finish a pending commit by moving its files into the folder. The file `seal` goes first and returns last."""
    committed = folder / _COMMITTED
    if not committed.exists():
        return
    if (committed / seal).exists():
        (folder / seal).unlink(missing_ok=True)
    for name in _dropped(folder):
        (folder / name).unlink(missing_ok=True)
    (committed / _DROPPED).unlink(missing_ok=True)
    waiting = [path for path in committed.rglob("*") if path.is_file()]
    for path in sorted(waiting, key=lambda path: path == committed / seal):
        path.replace(folder / path.relative_to(committed))
    shutil.rmtree(committed)


def read_folder(folder: Path, names: tuple[str, ...]) -> dict[str, bytes]:
    """Read those of the named files that exist, all as one call of `write_folder` left them."""
    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        if (folder / LOCK).exists():
            with contextlib.suppress(OSError):  # a folder that we may not write to has no writer to wait for
                stack.enter_context(FileLock(folder / LOCK))
        dropped = _dropped(folder)
        return {
            name: path.read_bytes()
            for name in names
            for path in (folder / name, folder / _COMMITTED / name)
            if path.is_file() and name not in dropped
        }


def files_in(folder: Path) -> dict[str, bytes]:
    """Read every file below a folder that only JESM writes to, by relative name. Skip hidden, unfinished ones."""
    paths = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def write_outputs(folder: Path, files: Mapping[str, bytes], output: Path) -> None:
    """Write a job's files. Its declared `output` comes last, so the others are complete by the time that it exists.

    Snakemake clears that output before the job. If it is back, a killed run's orphan and its successor have both made
    it, and writing it again would make what was built on it look stale.
    """
    if not output.exists():
        for name in sorted(files, key=lambda name: folder / name == output):
            write_file(folder / name, files[name])
