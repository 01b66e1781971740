"""Writing so that a kill, a full disk or a second writer never leaves something that looks whole and is not."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from jesm.base.errors import JesmError

LOCK = ".jesm-lock"
_STAGING, _COMMITTED = ".jesm-staging", ".jesm-committed"


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JesmError(
            f"{path}: cannot write ({error.strerror}). Make room or choose another folder, and run again."
        ) from None


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def write_file(path: Path, data: bytes) -> None:
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    with _writing(path):
        try:
            _write(temporary, data)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


def write_folder(folder: Path, files: Mapping[str, bytes], seal: str) -> None:
    """Replace these files together, and touch no others. The file `seal` is absent while they are of mixed age.

    The new files are written in full beside the old ones; one rename then commits them. If the process dies after that,
    `read_folder` reads the committed files, and the next write finishes moving them.
    """
    from filelock import FileLock

    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / LOCK):
            _move_committed(folder, seal)
            shutil.rmtree(folder / _STAGING, ignore_errors=True)
            try:
                for name, data in files.items():
                    _write(folder / _STAGING / name, data)
                    (folder / name).parent.mkdir(exist_ok=True)
                (folder / _STAGING).rename(folder / _COMMITTED)
            finally:
                shutil.rmtree(folder / _STAGING, ignore_errors=True)
            _move_committed(folder, seal)


def _move_committed(folder: Path, seal: str) -> None:
    committed = folder / _COMMITTED
    if not committed.exists():
        return
    if (committed / seal).exists():
        (folder / seal).unlink(missing_ok=True)
    waiting = [path for path in committed.rglob("*") if path.is_file()]
    for path in sorted(waiting, key=lambda path: path == committed / seal):
        path.replace(folder / path.relative_to(committed))
    shutil.rmtree(committed)


def read_folder(folder: Path, names: tuple[str, ...]) -> dict[str, bytes]:
    """Those of the named files that exist, all from one `write_folder`."""
    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        if (folder / LOCK).exists():
            with contextlib.suppress(OSError):  # a folder that we may not write to has no writer to wait for
                stack.enter_context(FileLock(folder / LOCK))
        return {
            name: path.read_bytes()
            for name in names
            for path in (folder / name, folder / _COMMITTED / name)
            if path.is_file()
        }
