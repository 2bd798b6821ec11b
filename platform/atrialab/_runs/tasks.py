"""The units of work. Each can be repeated after a crash, or done by two workers at once."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from atrialab._data.leads import ALL
from atrialab._data.methods import Measurer
from atrialab._data.record import Record
from atrialab._data.tables import Beats, Measurements, Table, Waves
from atrialab._errors import InputError
from atrialab._runs.checks import WAVE_KINDS
from atrialab._runs.compute import OUTPUTS, combined, compute, per_beat
from atrialab._runs.steps import Keys, Step
from atrialab._runs.windows import Window, joined, keep, view, windows_of
from atrialab._runs.workbench import Outcome, Workbench, new_result
from atrialab._store import checkpoints
from atrialab._store.results import Existing, NewResult, existing, save_results, write_results
from atrialab._store.rows import read_table
from atrialab._store.signals import StoredRecord, open_record

# Results of short records are committed together, but never wait longer than this.
COMMIT_EVERY_S = 2.0
# The failures in a long record's windows, by step.
Failures = dict[int, Outcome]


@dataclass(frozen=True)
class Job:
    """A record, the keys of all its results, and the steps among them that are to be computed."""

    record: StoredRecord
    keys: Keys
    wanted: tuple[int, ...]


class Task(ABC):
    @abstractmethod
    def run(self, bench: Workbench) -> Failures: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """For the progress bar: how often it calls a method."""


@dataclass(frozen=True)
class ShortRecords(Task):
    """All steps on records that fit into one window."""

    jobs: Sequence[Job]

    @property
    def size(self) -> int:
        return sum(len(job.wanted) for job in self.jobs)

    def run(self, bench: Workbench) -> Failures:
        stored = existing(bench.db, [key for job in self.jobs for key in job.keys.values()])
        pending: list[NewResult] = []
        committed_at = time.monotonic()
        for job in self.jobs:
            pending += _all_steps(bench, job, stored)
            if time.monotonic() - committed_at > COMMIT_EVERY_S:
                save_results(bench.db, pending, bench.origin)
                pending, committed_at = [], time.monotonic()
        save_results(bench.db, pending, bench.origin)
        return {}


def _all_steps(bench: Workbench, job: Job, stored: dict[str, Existing]) -> Iterator[NewResult]:
    states = _states(job, stored)
    tables: dict[int, Any] = {}
    record: Record | None = None

    def table_of(index: int | None, cls: type[Table]) -> Any:
        if index is None:
            return cls.empty()
        if index not in tables:
            tables[index] = read_table(bench.db, cls, stored[job.keys[index]].id)
        return tables[index]

    for step in (bench.steps[index] for index in job.wanted if index not in states):
        outcome = bench.inherited(step, states)
        if outcome is None:
            assert step.method
            # One object for all steps, so that methods can share what they derive from it.
            record = record or open_record(bench.db, job.record).window()
            inputs = table_of(step.beats, Beats), table_of(step.waves, Waves)
            work = partial(compute, step.method, record, *inputs)
            outcome = bench.attempt(job.keys[step.index], work)
        states[step.index], tables[step.index] = (outcome.status, outcome.reason), outcome.table
        yield new_result(job.record, step, job.keys, outcome)


@dataclass(frozen=True)
class OneWindow(Task):
    """Some steps on one window of a long record. What they give is kept as a checkpoint."""

    job: Job
    window: Window

    @property
    def size(self) -> int:
        return len(self.job.wanted)

    def run(self, bench: Workbench) -> Failures:
        job, window, failures = self.job, self.window, {}
        stored = existing(bench.db, list(job.keys.values()))
        steps = [bench.steps[index] for index in job.wanted if job.keys[index] not in stored]
        if not steps:
            return {}
        record = open_record(bench.db, job.record).window(window.start, window.stop)
        for step in steps:
            assert step.method
            inputs = self._inputs(bench, step, stored)
            key = job.keys[step.index]
            outcome = bench.attempt(key, partial(compute, step.method, record, *inputs))
            if outcome.status == "failed":
                where = f"in the window from {window.start / record.fs:.0f} s"
                failures[step.index] = replace(outcome, reason=f"{outcome.reason} ({where})")
                continue
            table = OUTPUTS[step.row.kind].empty() if outcome.table is None else outcome.table
            reason = "" if outcome.status == "done" else outcome.reason or "no reason was given"
            state = checkpoints.Checkpoint(reason, outcome.seconds)
            rows = keep(table, window, record.fs)
            checkpoints.save_checkpoint(bench.db, key, job.record.id, window.kept, state, rows)
        return failures

    def _inputs(
        self, bench: Workbench, step: Step, stored: dict[str, Existing]
    ) -> tuple[Beats, Waves]:
        def rows(index: int | None, cls: type[Table], **filters: Any) -> Any:
            if index is None:
                return cls.empty()
            if (result := stored.get(self.job.keys[index])) is None:
                raise InputError("A result was removed while this run needed it. Run again.")
            between = (self.window.start, self.window.stop)
            return view(
                read_table(bench.db, cls, result.id, between=between, **filters), self.window
            )

        leads = (*self.job.record.leads, ALL)
        return rows(step.beats, Beats), rows(step.waves, Waves, kinds=WAVE_KINDS, leads=leads)


@dataclass(frozen=True)
class Join(Task):
    """Turn the checkpoints of one step into its result, in one transaction."""

    job: Job
    failures: Failures = field(default_factory=dict)
    size = 0

    def run(self, bench: Workbench) -> Failures:
        (index,) = self.job.wanted
        key = self.job.keys[index]
        stored = existing(bench.db, list(self.job.keys.values()))
        step = bench.steps[index]
        try:
            if key not in stored:
                early = self.failures.get(index) or bench.inherited(step, _states(self.job, stored))
                if early is None:
                    self._join(bench, step)
                else:
                    result = new_result(self.job.record, step, self.job.keys, early)
                    save_results(bench.db, [result], bench.origin)
        except checkpoints.Gone:
            if not existing(bench.db, [key]):
                raise
        return {}

    def _join(self, bench: Workbench, step: Step) -> None:
        record, key, method = self.job.record, self.job.keys[step.index], step.method
        assert method
        spans = [window.kept for window in windows_of(method, record.samples, record.fs)]
        states = checkpoints.list_checkpoints(bench.db, key)
        if not states.keys() >= set(spans):
            raise checkpoints.Gone
        done = [span for span in spans if not states[span].reason]
        parts = partial(checkpoints.read_checkpoints, bench.db, OUTPUTS[method.kind], key, done)
        outcome = Outcome("done") if done else Outcome("skipped", states[spans[0]].reason)
        if done and isinstance(method, Measurer):
            outcome = bench.attempt(key, lambda: combined(method, parts(), record.samples))
        result = new_result(record, step, self.job.keys, outcome)
        result.seconds += sum(states[span].seconds for span in spans)
        if outcome.status == "done":
            result.rows = _rows(parts(), outcome.table, record.fs)
        with bench.db.writing() as connection:
            write_results(bench.db, connection, [result], bench.origin)
            if outcome.status != "failed":
                checkpoints.drop_checkpoints(connection, key)


def _rows(parts: Iterator[Table], whole: Table | None, fs: float) -> Iterator[Table]:
    if isinstance(whole, Measurements):
        yield whole
        yield from map(per_beat, parts)
    else:
        yield from joined(parts, fs)


def _states(job: Job, stored: dict[str, Existing]) -> dict[int, tuple[str, str]]:
    found = {index: stored[key] for index, key in job.keys.items() if key in stored}
    return {index: (result.status, result.reason) for index, result in found.items()}
