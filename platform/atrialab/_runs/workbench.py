"""What the tasks of one worker share: the store, the steps, and a guarded way to call a method."""

import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from atrialab._data.tables import Measurements, Table
from atrialab._errors import AtrialabError, Skip, StoreError
from atrialab._runs.checks import Nonsense
from atrialab._runs.orders import Orders, package_versions
from atrialab._runs.steps import Keys, Step
from atrialab._store.database import Database
from atrialab._store.results import NewResult, Status, provenance
from atrialab._store.signals import StoredRecord


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: str = ""
    traceback: str = ""
    seconds: float = 0.0
    table: Table | None = None


class Workbench:
    """`announce` tells the supervisor which result a method is working on, or None."""

    def __init__(self, orders: Orders, announce: Callable[[str | None], None]) -> None:
        self.db = Database(orders.address, must_exist=True)
        self.steps = orders.steps
        methods = [step.method for step in self.steps if step.method]
        self.origin: dict[str, Any] = provenance(self.db, package_versions(methods), orders.author)
        # Results whose method hung or crashed in an earlier try of the current task, and why.
        self.doomed: Mapping[str, str] = {}
        self._announce = announce

    def attempt(self, key: str, work: Callable[[], Table]) -> Outcome:
        if key in self.doomed:
            return Outcome("failed", self.doomed[key])
        self._announce(key)
        started = time.process_time()
        try:
            table = work()
        except StoreError:
            raise
        except Skip as skip:
            return Outcome("skipped", str(skip), seconds=time.process_time() - started)
        except BaseException as error:  # sys.exit() in a plugin is its failure, too
            return Outcome(
                "failed", _reason(error), traceback.format_exc(), time.process_time() - started
            )
        finally:
            self._announce(None)
        return Outcome("done", seconds=time.process_time() - started, table=table)

    def inherited(self, step: Step, inputs: Mapping[int, tuple[str, str]]) -> Outcome | None:
        """A step fails or is skipped with its input. `inputs` has statuses and reasons by step."""
        for index in step.inputs:
            status, reason = inputs.get(index, ("failed", ""))
            if status == "failed":
                return Outcome("failed", f"its input from {self.steps[index].row.spec} failed")
            if status == "skipped":
                return Outcome("skipped", reason)
        return None


def new_result(record: StoredRecord, step: Step, keys: Keys, outcome: Outcome) -> NewResult:
    table = outcome.table
    return NewResult(
        key=keys[step.index],
        record_id=record.id,
        method_id=step.row.id,
        status=outcome.status,
        reason=outcome.reason,
        traceback=outcome.traceback,
        seconds=outcome.seconds,
        beats_key=None if step.beats is None else keys[step.beats],
        waves_key=None if step.waves is None else keys[step.waves],
        rows=[] if table is None else [table],
        arrays=table.arrays if isinstance(table, Measurements) else {},
    )


def _reason(error: BaseException) -> str:
    text = " ".join(str(error).split())[:500]
    if isinstance(error, Nonsense):
        return f"impossible result: {text}"
    return text if isinstance(error, AtrialabError) else f"{type(error).__name__}: {text}"
