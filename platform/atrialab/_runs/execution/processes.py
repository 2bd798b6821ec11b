"""Start and end the processes of workers."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

Process = subprocess.Popen[bytes]
# There is one worker a core, so libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# Else glibc hands large arrays back to the system at once, and pays for their pages again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(4 << 20), "MALLOC_TRIM_THRESHOLD_": str(32 << 20)}
# It must find the modules that we find. PYTHONPATH cannot hold a folder with a colon in its name.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from atrialab._runs.execution.worker import main; main()"
)
_spares: dict[tuple[str, ...], list[Process]] = {}  # by their search path for modules


def start_worker() -> Process:
    """A spare serves only if it finds the same modules: a plugin's file adds its folder."""
    path = _search_path()
    with suppress(LookupError):
        return _spares[path].pop()
    return subprocess.Popen(
        [sys.executable, "-c", _START, *path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**_KEEP_MEMORY, **os.environ, **_ONE_THREAD},
        process_group=None if sys.platform == "win32" else 0,
    )


def end_worker(worker: Process) -> int:
    """Returns its exit code."""
    kill_with_children(worker.pid)
    worker.kill()
    code = worker.wait()
    with suppress(OSError):
        assert worker.stdin
        worker.stdin.close()
    return code


@contextmanager
def spare_workers(count: int) -> Iterator[None]:
    """Start workers now, which load their libraries while this process loads its own."""
    path = _search_path()
    _spares[path] = [start_worker() for _ in range(count)]
    try:
        yield
    finally:
        for unused in _spares.pop(path):
            with unused:
                end_worker(unused)


def kill_with_children(worker_pid: int) -> None:
    """A worker leads a process group, so that programs which its methods started end with it."""
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(worker_pid)], capture_output=True)
        else:
            os.killpg(worker_pid, signal.SIGKILL)


def _search_path() -> tuple[str, ...]:
    return tuple(str(folder) or str(Path.cwd()) for folder in sys.path)
