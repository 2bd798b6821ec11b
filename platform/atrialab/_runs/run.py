"""Compute the results that a dataset lacks, and say what came of it."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from atrialab._errors import InputError
from atrialab._runs import schedule
from atrialab._runs.orders import Orders
from atrialab._runs.pools import cores, dask_pool, local_pool
from atrialab._runs.steps import Step, result_keys
from atrialab._runs.supervisor import Request
from atrialab._runs.tasks import Job
from atrialab._store.database import Database, current_author
from atrialab._store.datasets import label_keys, list_records, select_records
from atrialab._store.results import existing, latest_failures

# Called with the work done so far and the whole of it.
Progress = Callable[[int, int], None]
TIME_LIMIT_S = 300.0


@dataclass(frozen=True)
class Problem:
    """Why a method gave nothing for a record."""

    record: str
    method: str
    reason: str


@dataclass(frozen=True)
class RunReport:
    """`computed` results are new; `reused` ones were stored. Both include the `skipped`."""

    computed: int = 0
    reused: int = 0
    seconds: float = 0.0
    skipped: list[Problem] = field(default_factory=list)
    failed: list[Problem] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    records: Sequence[str] | None = None
    jobs: int | None = None
    scheduler: str | None = None
    time_limit_s: float | None = None
    retry: bool = True

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs must be 1 or more, not {self.jobs}.")
        if self.time_limit_s is not None and not 0 < self.time_limit_s < 1e8:
            raise InputError(f"--time-limit is a positive number of s, not {self.time_limit_s:g}.")


def run(
    db: Database,
    dataset: str,
    steps: Sequence[Step],
    options: RunOptions,
    progress: Progress | None = None,
) -> RunReport:
    started = time.monotonic()
    labels = label_keys(db, dataset)
    records = select_records(list_records(db, dataset), options.records)
    keys = [result_keys(steps, record.key, labels.get(record.id, {})) for record in records]
    own = [step for step in steps if step.method]
    every = [k[step.index] for k in keys for step in own if step.index in k]
    before = existing(db, every)
    settled = before.keys() | (set() if options.retry else latest_failures(db, every).keys())
    jobs = [
        Job(record, k, tuple(s.index for s in own if s.index in k and k[s.index] not in settled))
        for record, k in zip(records, keys, strict=True)
    ]
    if missing := [job for job in jobs if job.wanted]:
        _compute(db, steps, missing, options, progress)

    after = before | existing(db, [key for key in every if key not in before])
    failures = latest_failures(db, [key for key in every if key not in after])
    report = RunReport(len(after) - len(before), len(before), time.monotonic() - started)
    for job in jobs:
        for step in own:
            problem = partial(Problem, job.record.name, step.row.spec)
            key = job.keys.get(step.index)
            if key is None:
                report.skipped.append(problem("the record lacks the labels that it works on"))
            elif key not in after:
                report.failed.append(problem(failures.get(key, "its result was removed")))
            elif after[key].status == "skipped":
                report.skipped.append(problem(after[key].reason))
    return report


def _compute(
    db: Database,
    steps: Sequence[Step],
    jobs: Sequence[Job],
    options: RunOptions,
    progress: Progress | None,
) -> None:
    total = sum(schedule.calls(job, steps) for job in jobs)
    tally: Counter[str] = Counter()

    def advance(count: int) -> None:
        tally["done"] += count
        if progress:
            progress(tally["done"], total)

    orders = Orders(db.address, current_author(), steps).pack()
    place = (
        dask_pool(options.scheduler) if options.scheduler else local_pool(options.jobs or cores())
    )
    with place as pool:
        advance(0)
        work = schedule.chains(db, steps, jobs, pool.slots, advance)
        request = partial(Request, orders, time_limit_s=options.time_limit_s or TIME_LIMIT_S)
        schedule.execute(pool, work, request, advance)
