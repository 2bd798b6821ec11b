"""Run tasks in a child process, so that a method that hangs or crashes fails only its result."""

import io
import pickle
import queue
import signal
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import IO, Any

from atrialab._errors import AtrialabError
from atrialab._runs.execution.messages import Assignment, Died, Finished, Request, TimedOut, Working
from atrialab._runs.execution.processes import Process, end_worker, start_worker

# A first crash may be someone's `kill`, or the system running out of memory.
CRASHES_TO_FAIL = 2
CRASHES_TO_GIVE_UP = 3
_READ_BYTES, _LITTLE_BYTES, _GATHER_S = 1 << 16, 1 << 11, 0.015
_Messages = queue.SimpleQueue[Working | Finished | Died]


class Supervisor:
    """One worker process, started on demand and replaced when it dies."""

    def __init__(self) -> None:
        self._process: Process | None = None
        self._messages: _Messages = queue.SimpleQueue()
        self._config: bytes | None = None
        self._closed = False

    def run(self, request: Request) -> Any:
        """The task's answer, or the `AtrialabError` that ends the run."""
        doomed: dict[str, str] = {}
        crashes: Counter[str | None] = Counter()
        while not self._closed:
            ending, key = self._try(request, doomed)
            if isinstance(ending, Finished):
                if isinstance(ending.answer, AtrialabError):
                    self._stop()
                return ending.answer
            cause = self._stop()
            crashes[key] += 1
            if key and isinstance(ending, TimedOut):
                doomed[key] = f"it took longer than the time limit of {request.time_limit_s:g} s"
            elif key and crashes[key] == CRASHES_TO_FAIL:
                doomed[key] = f"it crashed its process ({cause})"
            elif crashes[key] == CRASHES_TO_GIVE_UP:
                return AtrialabError(f"A worker keeps dying ({cause}). Is there enough memory?")
        return AtrialabError("The run was stopped.")

    def close(self) -> None:
        """Safe to call from another thread, while a task runs."""
        self._closed = True
        self._stop()

    def _try(
        self, request: Request, doomed: dict[str, str]
    ) -> tuple[Finished | Died | TimedOut, str | None]:
        """How it ended, and the key of the result that a method was working on then."""
        process = self._process or self._start()
        assert process.stdin
        config = None if request.config == self._config else request.config
        self._config = request.config
        with suppress(OSError, ValueError):  # if it is dead, its reader says so
            pickle.dump(Assignment(config, request.task, doomed), process.stdin)
            process.stdin.flush()
        key = None
        while True:
            try:
                message = self._messages.get(timeout=request.time_limit_s if key else None)
            except queue.Empty:
                return TimedOut(), key
            if not isinstance(message, Working):
                return message, key
            key = message.key

    def _start(self) -> Process:
        process = self._process = start_worker()
        self._messages, self._config = queue.SimpleQueue(), None
        threading.Thread(target=_relay, args=(process.stdout, self._messages), daemon=True).start()
        return process

    def _stop(self) -> str:
        """Says how the process ended."""
        process, self._process = self._process, None
        if process is None:
            return "stopped"
        code = end_worker(process)
        return f"exit code {code}" if code >= 0 else signal.strsignal(-code) or f"signal {-code}"


def _relay(pipe: IO[bytes], messages: _Messages) -> None:
    with pipe, suppress(Exception):
        stream = io.BufferedReader(_Unhurried(pipe.fileno(), closefd=False), _READ_BYTES)
        while True:
            messages.put(pickle.load(stream))
    messages.put(Died())


class _Unhurried(io.FileIO):
    """Lets small messages gather in the pipe. Waking for each would take the workers' cores."""

    _was_little = False

    def readinto(self, buffer: Any) -> int:
        if self._was_little:
            time.sleep(_GATHER_S)
        count = super().readinto(buffer) or 0
        self._was_little = count < _LITTLE_BYTES
        return count
