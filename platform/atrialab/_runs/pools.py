"""Where tasks run: on this machine's cores, or on the workers of a Dask scheduler."""

import os
import queue
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from atrialab._errors import AtrialabWarning, InputError
from atrialab._runs.supervisor import Request, Supervisor

CONNECT_TIMEOUT_S = 10
_dask_thread = threading.local()


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Request], Future[Any]]
    slots: int


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def local_pool(jobs: int) -> Iterator[Pool]:
    supervisors = [Supervisor() for _ in range(jobs)]
    idle: queue.LifoQueue[Supervisor] = queue.LifoQueue()
    for supervisor in supervisors:
        idle.put(supervisor)

    def run(request: Request) -> Any:
        supervisor = idle.get()
        try:
            return supervisor.run(request)
        finally:
            idle.put(supervisor)

    threads = ThreadPoolExecutor(jobs)
    try:
        yield Pool(lambda request: threads.submit(run, request), jobs)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in supervisors:
            supervisor.close()


@contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'atrialab[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}). Start one.") from None
    with client:
        if not (slots := sum(client.nthreads().values())):
            warnings.warn(f"Waiting for a worker to join {address}.", AtrialabWarning, stacklevel=1)
            client.wait_for_workers(1)
            slots = sum(client.nthreads().values())
        _check_workers(client)
        executor = client.get_executor(pure=False)
        yield Pool(lambda request: executor.submit(_run_on_dask, request), slots)


def _check_workers(client: Any) -> None:
    def installed() -> str | None:  # local, so that it travels as code and needs no atrialab
        from importlib.metadata import distributions

        return next((package.version for package in distributions(name="atrialab")), None)

    for worker, version in client.run(installed).items():
        if version != installed():
            has = f"has atrialab {version}" if version else "lacks atrialab"
            raise InputError(f"The worker {worker} {has}. Install version {installed()} there.")


def _run_on_dask(request: Request) -> Any:
    if not hasattr(_dask_thread, "supervisor"):
        _dask_thread.supervisor = Supervisor()
    return _dask_thread.supervisor.run(request)
