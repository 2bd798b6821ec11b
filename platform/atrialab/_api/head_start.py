"""A head start for a command that will probably need workers."""

import os
from contextlib import AbstractContextManager, nullcontext

from atrialab._runs.execution.processes import spare_workers


def head_start(workers: int) -> AbstractContextManager[None]:
    """Call it before NumPy and the store are imported, since it is that time which it saves."""
    if not workers:
        return nullcontext()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would spin on a worker's core
    return spare_workers(workers)
