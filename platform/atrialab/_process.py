"""Settings of the process that atrialab works in."""

import atexit
import gc
import signal
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

# More than a page of rows. At Python's usual 700, moving rows is mostly garbage collection.
_OBJECTS_A_COLLECTION = 100_000


def collect_garbage_rarely() -> None:
    """Only for the processes that atrialab starts itself. A user's own Python keeps its own."""
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)  # nor is there a need to search for garbage at the end


def clean_up_when_terminated() -> None:
    """A closed terminal or `kill` must end the workers too, and they do not get its signal."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # `nohup` stays in force
            signal.signal(number, _exit)


def _exit(number: int, _: object) -> None:
    raise SystemExit(128 + number)


def one_blas_thread() -> AbstractContextManager[object]:
    """Our matrices are small. Further threads would only spin, and double the CPU time."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
