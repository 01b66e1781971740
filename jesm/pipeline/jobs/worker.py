"""A process that keeps the libraries loaded, and forks a child for each local job.

Loading NumPy, Arrow, Pydantic and Numba takes longer than most jobs' work. So scripts/job.py hands its request to this
process, over a socket in a private folder, and waits for the exit status. Each job still has a process of its own.
Nothing is loaded ahead of need: a child reports the modules and kernels that it used, and later ones inherit them.
"""

import contextlib
import gc
import marshal
import os
import pickle
import selectors
import shutil
import signal
import socket
import sys
import traceback
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NoReturn

from jesm.pipeline.jobs.execute import execute


@dataclass
class _Job:
    pid: int
    client: socket.socket
    pipe: int  # the child writes what it loaded here, and closes it by ending
    report: bytearray = field(default_factory=bytearray)


def serve(listener: socket.socket) -> None:
    """Until standard input closes, which it does when Snakemake ends, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the clients, and so their jobs
    events, jobs, reports = selectors.DefaultSelector(), list[_Job](), list[bytes]()
    events.register(listener, selectors.EVENT_READ)
    events.register(sys.stdin, selectors.EVENT_READ)
    try:
        while (event := events.select()[0][0]).fileobj is not sys.stdin:
            job = event.data
            if event.fileobj is listener:
                while reports:
                    _load(reports.pop(0))
                if job := _start(listener, jobs):
                    jobs.append(job)
                    events.register(job.client, selectors.EVENT_READ, job)
                    events.register(job.pipe, selectors.EVENT_READ, job)
            elif event.fileobj is job.client:  # it has nothing more to say, so it was killed
                events.unregister(job.client)
                os.kill(job.pid, signal.SIGKILL)
            elif data := os.read(job.pipe, 1 << 16):
                job.report += data
            else:
                jobs.remove(job)
                events.unregister(job.pipe)
                with contextlib.suppress(KeyError):
                    events.unregister(job.client)
                reports.append(_finish(job))
    finally:
        for job in jobs:
            os.kill(job.pid, signal.SIGKILL)
        shutil.rmtree(os.path.dirname(listener.getsockname()), ignore_errors=True)


def _start(listener: socket.socket, others: list[_Job]) -> _Job | None:
    client = listener.accept()[0]
    streams: list[int] = []
    try:
        streams = socket.recv_fds(client, 1, 2)[1]
        with client.makefile("rb") as file:
            arguments, folder, environment = marshal.load(file)
        pipe, child_end = os.pipe()
        gc.freeze()  # else a child's collector would touch, and so copy, all that it inherits
        if (pid := os.fork()) == 0:
            for connection in (listener, client, *(job.client for job in others)):
                connection.close()
            _be_the_job(arguments, folder, environment, streams, child_end)
        os.close(child_end)
        return _Job(pid, client, pipe)
    except (OSError, EOFError):  # a client that gets no answer does the job itself
        client.close()
        return None
    finally:
        for stream in streams:
            os.close(stream)


def _be_the_job(
    arguments: list[str], folder: str, environment: dict[str, str], streams: list[int], pipe: int
) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
        os.chdir(folder)
        os.environ.update(environment)
        inherited = set(sys.modules)
        status = execute(*arguments)
        with open(pipe, "wb", closefd=False) as file:
            pickle.dump(([name for name in sys.modules if name not in inherited], _kernels()), file)
    except Exception:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


def _kernels() -> list[tuple[str, str, Any]]:
    """The module, name and argument types of each compiled function in use."""
    if "numba" not in sys.modules:
        return []
    from numba.core.dispatcher import Dispatcher

    return [
        (module, name, signature)
        for module in list(sys.modules)
        if module.startswith("jesm.")
        for name, value in vars(sys.modules[module]).items()
        if isinstance(value, Dispatcher)
        for signature in value.signatures
    ]


def _finish(job: _Job) -> bytes:
    """Give the client the exit status, and return the report of a job that succeeded."""
    os.close(job.pipe)
    status = os.waitstatus_to_exitcode(os.waitpid(job.pid, 0)[1])
    with job.client, contextlib.suppress(OSError):
        job.client.sendall(str(status).encode())
    return bytes(job.report) if status == 0 else b""


def _load(report: bytes) -> None:
    """What fails to load here is left to the jobs that need it."""
    with contextlib.suppress(Exception):
        modules, kernels = pickle.loads(report)
        for name in modules:
            with contextlib.suppress(Exception):
                import_module(name)
        for module, name, signature in kernels:
            getattr(sys.modules[module], name).compile(signature)
