"""A worker process: it takes tasks on standard input, and answers on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
import warnings
from typing import IO, Any

from atrialab._errors import AtrialabError, AtrialabWarning
from atrialab._runs.orders import Orders
from atrialab._runs.workbench import Workbench


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor decides what Ctrl-C means
    warnings.simplefilter("ignore", AtrialabWarning)  # it has shown them already
    # Take both pipes out of the reach of methods that print or ask.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def send(kind: str, value: Any) -> None:
        try:
            pickle.dump((kind, value), answers)
            answers.flush()
        except OSError:
            os._exit(1)

    bench = None
    while True:
        orders, task, doomed = inbox.get()
        try:
            if orders is not None:
                if bench:
                    bench.db.close()
                bench = Workbench(Orders.unpack(orders), lambda key: send("working", key))
            assert bench
            bench.doomed = doomed
            send("done", pickle.loads(task).run(bench))
        except AtrialabError as error:
            send("error", error)
        except Exception:
            text = f"A worker failed:\n{traceback.format_exc()}"
            send("error", AtrialabError(bench.db.scrub(text) if bench else text))


def _listen(requests: IO[bytes], inbox: queue.SimpleQueue[Any]) -> None:
    """End with the supervisor, even in mid-task: an open transaction then rolls back."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        sys.stdout.flush()
        os._exit(0)


if __name__ == "__main__":
    main()
