"""Runs one workflow job: job.py RULE SPEC STEP LOG OUTPUT [INPUT]..."""

import contextlib
import gc
import json
import os
import sys
import traceback
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
if (ROOT / "jesm").is_dir():  # a checkout runs its own code, whatever else is installed
    sys.path.insert(0, str(ROOT))
# Every rule asks for one thread, and its libraries must keep to that.
os.environ.update(
    dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
)


def main(rule: str, spec: str, step: str, log: str, output: str, *sources: str) -> int:
    from jesm.base.errors import JesmError
    from jesm.pipeline.jobs import run

    with open(log, "w", encoding="utf-8") as file:
        try:
            with contextlib.redirect_stderr(file):
                run(rule, json.loads(spec), int(step), [Path(source) for source in sources], Path(output))
        except Exception as error:
            expected = isinstance(error, JesmError)
            print(f"jesm: {error}" if expected else f"jesm: {error!r}. The traceback is in {log}.", file=sys.stderr)
            print(error if expected else traceback.format_exc(), file=file)
            return 1
    return 0


if __name__ == "__main__":
    # Most jobs are short, and collecting garbage during imports and again at exit would take a third of their time.
    gc.set_threshold(500_000)
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
