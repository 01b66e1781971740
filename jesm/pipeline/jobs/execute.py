"""Carries out one job's request, with its log, and notes what it cost."""

import contextlib
import json
import os
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from jesm.base.console import COMPILING, before_compiling, tolerate_any_encoding
from jesm.base.errors import JesmError

COMPILE_TOKEN = "JESM_COMPILE_TOKEN"  # names an empty folder. Only the job that removes it says that it compiles.


def _announce_compiling() -> None:
    with contextlib.suppress(OSError, KeyError):
        os.rmdir(os.environ[COMPILE_TOKEN])
        print(COMPILING, file=sys.__stderr__, flush=True)


def execute(request: str, output: str, log: str) -> int:
    """`request` is JSON: a `module`, and the `arguments` of its function `run`. Returns the exit status."""
    tolerate_any_encoding()
    before_compiling.append(_announce_compiling)
    started, asked = time.monotonic(), json.loads(request)
    with open(log, "w", encoding="utf-8", errors="backslashreplace") as file:
        try:
            with contextlib.redirect_stderr(file):
                import_module(asked["module"]).run(Path(output), **asked["arguments"])
        except (JesmError, OSError) as error:
            print(f"jesm: {error}", file=sys.stderr)
            print(error, file=file)
            return 1
        except Exception as error:
            print(f"jesm: {error!r}. The traceback is in {log}.", file=sys.stderr)
            traceback.print_exc(file=file)
            return 1
    _write_benchmark(Path(log).with_suffix(".tsv"), time.monotonic() - started)
    return 0


def _write_benchmark(path: Path, seconds: float) -> None:
    """With the column names of Snakemake's `benchmark`, which cannot see a job that the worker runs."""
    columns = {"s": seconds, "cpu_time": sum(os.times()[:4])}
    if sys.platform != "win32":
        import resource

        per_mb = 2**20 if sys.platform == "darwin" else 2**10
        users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        columns["max_rss"] = sum(resource.getrusage(user).ru_maxrss for user in users) / per_mb
    rows = ["\t".join(columns), "\t".join(f"{value:.2f}" for value in columns.values())]
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
