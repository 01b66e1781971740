"""Runs one workflow job: job.py REQUEST OUTPUT LOG. With `--serve SOCKET` it is the worker that local jobs go to."""

import gc
import marshal
import os
import signal
import socket
import sys

ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
if os.path.isdir(os.path.join(ROOT, "jesm")):  # a checkout runs its own code, whatever else is installed
    sys.path.insert(0, ROOT)
# Every rule asks for one thread, and its libraries must keep to that.
os.environ.update(
    dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
)


def hand_over(arguments: list[str], address: str) -> int | None:
    """The job's exit status, or None if the worker gave none."""
    try:
        with socket.socket(socket.AF_UNIX) as worker:
            worker.connect(address)
            socket.send_fds(worker, [b"\0"], [sys.stdout.fileno(), sys.stderr.fileno()])
            worker.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))
            status = int(worker.recv(16))
    except (OSError, ValueError):
        return None
    if status < 0:
        print(f"jesm: a job was ended by signal {-status}. If memory ran out, use fewer cores.", file=sys.stderr)
        return 128 - status
    return status


def main(arguments: list[str]) -> int:
    if arguments[0] == "--serve":
        from jesm.pipeline.jobs.worker import serve

        serve(socket.socket(fileno=int(arguments[1])))
        return 0
    if (address := os.environ.get("JESM_WORKER")) and (status := hand_over(arguments, address)) is not None:
        return status
    from jesm.pipeline.jobs.execute import execute

    return execute(*arguments)


if __name__ == "__main__":
    # Most jobs are short, and collecting garbage during imports and again at exit would take a third of their time.
    gc.set_threshold(500_000)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback
    exit_status = main(sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(exit_status)
