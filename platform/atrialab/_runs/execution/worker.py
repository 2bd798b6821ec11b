"""A worker process: it takes tasks on standard input, and answers on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
import warnings
from contextlib import suppress
from typing import IO

from atrialab._errors import AtrialabError, AtrialabWarning
from atrialab._process import collect_garbage_rarely
from atrialab._registry.discovery import registry
from atrialab._runs.execution.config import RunConfig
from atrialab._runs.execution.context import WorkerContext
from atrialab._runs.execution.messages import Assignment, Finished, Working
from atrialab._runs.execution.processes import kill_with_children
from atrialab._store.database import Database
from atrialab._store.sqlite_file import WaitingForStore


def main() -> None:
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor decides what Ctrl-C means
    if sys.platform != "win32":  # outside the terminal's process group, printing could stop it
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    warnings.simplefilter("ignore", AtrialabWarning)  # the supervisor has shown them already
    warnings.simplefilter("default", WaitingForStore)
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    # Take both pipes out of the reach of methods that print or ask.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Assignment] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def send(message: Working | Finished) -> None:
        try:
            pickle.dump(message, answers)
            answers.flush()
        except OSError:
            _end()

    registry()  # now, since a worker may have started before its first task is known
    context = None
    while True:
        assignment = inbox.get()
        try:
            if assignment.config is not None:
                if context:
                    context.db.close()
                config = RunConfig.unpack(assignment.config)
                db = Database(config.address, must_exist=True)
                context = WorkerContext(db, config, lambda key: send(Working(key)))
            assert context
            context.doomed = assignment.doomed
            send(Finished(pickle.loads(assignment.task).run(context)))
        except AtrialabError as error:
            send(Finished(error))
        except Exception:
            text = f"A worker failed:\n{traceback.format_exc()}"
            send(Finished(AtrialabError(context.db.scrub(text) if context else text)))


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[Assignment]) -> None:
    """End with the supervisor, even in mid-task: an open transaction then rolls back."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        _end()


def _end() -> None:
    with suppress(OSError):
        sys.stdout.flush()
    kill_with_children(os.getpid())
    os._exit(0)
