"""Cut the missing work into tasks, and feed them to a pool in an order that respects inputs."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from atrialab._errors import AtrialabError
from atrialab._runs.pools import Pool
from atrialab._runs.steps import Step
from atrialab._runs.supervisor import Request
from atrialab._runs.tasks import Failures, Job, Join, OneWindow, ShortRecords, Task
from atrialab._runs.windows import Window, windows_of
from atrialab._store.checkpoints import list_checkpoints
from atrialab._store.database import Database, batches
from atrialab._store.results import existing

MOST_RECORDS_A_TASK = 32
TASKS_A_SLOT = 8  # at least, where there are enough records, so that all workers end together


@dataclass(eq=False)
class Chain:
    """Stages of tasks. A stage is planned when the one before has ended."""

    stages: Iterator[Sequence[Task]] = field(default_factory=lambda: iter(()))
    failures: Failures = field(default_factory=dict)
    open_tasks: int = 0


def windows(job: Job, step: Step) -> list[Window]:
    assert step.method
    return windows_of(step.method, job.record.samples, job.record.fs)


def calls(job: Job, steps: Sequence[Step]) -> int:
    return sum(len(windows(job, steps[index])) for index in job.wanted)


def chains(
    db: Database,
    steps: Sequence[Step],
    jobs: Sequence[Job],
    slots: int,
    advance: Callable[[int], None],
) -> Iterator[Chain]:
    """Long records first, so that short ones fill the time in which those are joined."""
    short = []
    for job in jobs:
        if calls(job, steps) == len(job.wanted):
            short.append(job)
        else:
            chain = Chain()
            chain.stages = _stages(db, steps, job, chain.failures, advance)
            yield chain
    size = min(max(len(short) // (slots * TASKS_A_SLOT), 1), MOST_RECORDS_A_TASK)
    for batch in batches(short, size):
        yield Chain(iter([[ShortRecords(batch)]]))


def _stages(
    db: Database,
    steps: Sequence[Step],
    job: Job,
    failures: Failures,
    advance: Callable[[int], None],
) -> Iterator[Sequence[Task]]:
    by_depth = sorted((steps[index] for index in job.wanted), key=lambda step: step.depth)
    for _, group in groupby(by_depth, key=lambda step: step.depth):
        level = list(group)
        stored = existing(db, list(job.keys.values()))
        done = {i for i, key in job.keys.items() if key in stored and stored[key].status == "done"}
        wanted: dict[Window, list[int]] = {}
        for step in level:
            kept = list_checkpoints(db, job.keys[step.index])
            for window in windows(job, step):
                if done.issuperset(step.inputs) and window.kept not in kept:
                    wanted.setdefault(window, []).append(step.index)
                else:
                    advance(1)
        yield [OneWindow(replace(job, wanted=tuple(i)), window) for window, i in wanted.items()]
        yield [Join(replace(job, wanted=(step.index,)), dict(failures)) for step in level]


def execute(
    pool: Pool,
    work: Iterable[Chain],
    request: Callable[[bytes], Request],
    advance: Callable[[int], None],
) -> None:
    """Only a few tasks are handed over at a time, so a run of any size needs little memory."""
    untouched = iter(work)
    ready: deque[tuple[Chain, Task]] = deque()
    running: dict[Future[Any], tuple[Chain, Task]] = {}

    def next_stage(chain: Chain) -> None:
        tasks = next(filter(None, chain.stages), ())
        chain.open_tasks = len(tasks)
        ready.extendleft((chain, task) for task in reversed(tasks))

    def finished(chain: Chain, task: Task) -> None:
        advance(task.size)
        chain.open_tasks -= 1
        if not chain.open_tasks:
            next_stage(chain)

    while True:
        while len(running) < 2 * pool.slots:
            if not ready:
                if (chain := next(untouched, None)) is None:
                    break
                next_stage(chain)
                continue
            chain, task = ready.popleft()
            if isinstance(task, OneWindow):  # one failed window fails the result
                alive = tuple(i for i in task.job.wanted if i not in chain.failures)
                advance(task.size - len(alive))
                task = OneWindow(replace(task.job, wanted=alive), task.window)
                if not alive:
                    finished(chain, task)
                    continue
            running[pool.submit(request(pickle.dumps(task)))] = chain, task
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            chain, task = running.pop(future)
            for index, failure in _answer(future).items():
                chain.failures.setdefault(index, failure)
            finished(chain, task)


def _answer(future: Future[Any]) -> Failures:
    try:
        answer = future.result()
    except Exception as error:
        raise AtrialabError(f"The workers were lost ({error!r}). Run again to finish.") from None
    if isinstance(answer, AtrialabError):
        raise answer
    return dict(answer)
