"""Run tasks in a child process, so that a method that hangs or crashes fails only its result."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any

from atrialab._errors import AtrialabError

# There is one worker a core, so libraries must not start threads of their own.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# A first crash may be someone's `kill`, or the system running out of memory.
CRASHES_TO_FAIL = 2
CRASHES_TO_GIVE_UP = 3


@dataclass(frozen=True, repr=False)  # no repr: schedulers log it, and orders hold the store's URL
class Request:
    orders: bytes
    task: bytes
    time_limit_s: float


class Supervisor:
    """One worker process, started on demand and replaced when it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._orders: bytes | None = None
        self._closed = False

    def run(self, request: Request) -> Any:
        """The task's answer, or the `AtrialabError` that ends the run."""
        doomed: dict[str, str] = {}
        crashes: Counter[str | None] = Counter()
        while not self._closed:
            kind, value, key = self._try(request, doomed)
            if kind == "done":
                return value
            end = self._stop()
            if kind == "error":
                return value
            crashes[key] += 1
            if key and kind == "late":
                doomed[key] = f"it took longer than the time limit of {request.time_limit_s:g} s"
            elif key and crashes[key] == CRASHES_TO_FAIL:
                doomed[key] = f"it crashed its process ({end})"
            elif crashes[key] == CRASHES_TO_GIVE_UP:
                return AtrialabError(f"A worker keeps dying ({end}). Is there enough memory?")
        return AtrialabError("The run was stopped.")

    def close(self) -> None:
        """Safe to call from another thread, while a task runs."""
        self._closed = True
        self._stop()

    def _try(self, request: Request, doomed: dict[str, str]) -> tuple[str, Any, str | None]:
        process = self._process or self._start()
        assert process.stdin
        orders = None if request.orders == self._orders else request.orders
        self._orders = request.orders
        with suppress(OSError, ValueError):  # if it is dead, its reader says so
            pickle.dump((orders, request.task, doomed), process.stdin)
            process.stdin.flush()
        key = None
        while True:
            try:
                kind, value = self._answers.get(timeout=request.time_limit_s if key else None)
            except queue.Empty:
                return "late", None, key
            if kind != "working":
                return kind, value, key
            key = value

    def _start(self) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(filter(None, sys.path))
        process = self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "atrialab._runs.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD, "PYTHONPATH": path},
        )
        self._answers, self._orders = queue.SimpleQueue(), None
        threading.Thread(target=_relay, args=(process.stdout, self._answers), daemon=True).start()
        return process

    def _stop(self) -> str:
        """Says how the process ended."""
        process, self._process = self._process, None
        if process is None:
            return "stopped"
        process.kill()
        code = process.wait()
        with suppress(OSError):
            assert process.stdin
            process.stdin.close()
        return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


def _relay(pipe: IO[bytes], answers: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with pipe, suppress(Exception):
        while True:
            answers.put(pickle.load(pipe))
    answers.put(("died", None))
