"""Normalised cycles, made on demand from stored fits, and the ranking of normalisers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from atrialab import cycles as analysis
from atrialab._data.arrays import FloatArray
from atrialab._data.methods import Normalised, Normaliser
from atrialab._data.record import Record
from atrialab._data.tables import Cycles
from atrialab._errors import Skip
from atrialab._store.contents import Entry
from atrialab._store.database import Database
from atrialab._store.rows import read_table
from atrialab._store.signals import StoredRecord, open_record
from atrialab._store.summaries import leads_of

# The ranking looks at this many records, and at this many stretches of a long one.
RANKED_RECORDS = 60
RANKED_STRETCHES = 8
RANKED_STRETCH_S = 60


@dataclass(frozen=True)
class Stretch:
    """Positions count from the start of `record`, which is a window."""

    record: Record
    cycles: Cycles
    normalised: Normalised


class CycleSource:
    """One record's stored fits. The reference cycle comes from its first minutes."""

    def __init__(
        self,
        db: Database,
        record: StoredRecord,
        result_id: int,
        method: Normaliser,
        leads: Sequence[str] | None = None,
    ) -> None:
        self._db, self._result_id, self.method = db, result_id, method
        self.recording = open_record(db, record)
        fitted = leads_of(db, Cycles, result_id)
        self.leads = [lead for lead in leads or record.leads if lead in fitted]
        if not self.leads:
            raise Skip(f"it has cycles in {', '.join(fitted) or 'no lead'} only")
        self._length = round(method.window_s * record.fs)

    def fits(self, start: int, stop: int) -> Cycles:
        """Of the beats from `start` up to `stop`, in the record's order of leads."""
        span = {"leads": self.leads, "between": (start, stop - 1)}
        rows = read_table(self._db, Cycles, self._result_id, **span)
        return Cycles.concat(rows[rows.lead == lead] for lead in self.leads)

    @cached_property
    def reference(self) -> Stretch:
        for start in range(0, self.recording.samples, self._length):
            if len(cycles := self.fits(start, start + self._length)):
                record, cycles = self._around(cycles)
                own = cycles[cycles.beat == analysis.choose_reference(record, cycles)]
                return Stretch(record, own, self.method.normalise(record, own, own))
        raise Skip("there is no whole cycle")

    def stretch(self, cycles: Cycles) -> Stretch:
        record, cycles = self._around(cycles)
        reference = self.reference.cycles.shifted(self.reference.record.start - record.start)
        return Stretch(record, cycles, self.method.normalise(record, cycles, reference))

    def stretches(self, start: int, stop: int) -> Iterator[Stretch]:
        for first in range(start, min(stop, self.recording.samples), self._length):
            if len(cycles := self.fits(first, min(first + self._length, stop))):
                yield self.stretch(cycles)

    def quality(self, stretch: Stretch) -> Mapping[str, FloatArray]:
        reference = self.reference
        return analysis.quality(
            stretch.cycles,
            stretch.normalised,
            reference.cycles,
            reference.normalised,
            self.recording.fs,
        )

    def _around(self, cycles: Cycles) -> tuple[Record, Cycles]:
        margin = round(self.method.margin_s * self.recording.fs)
        first, last = int(cycles.start.min()), int(cycles.stop.max())
        record = self.recording.window(first - margin, last + margin)
        return record, cycles.shifted(-record.start)


def ranking(
    db: Database, records: Sequence[StoredRecord], methods: Mapping[Entry, Normaliser]
) -> pd.DataFrame:
    """On the records and leads that all of them have fitted, against one reference cycle."""
    common = [record for record in records if all(entry.done(record) for entry in methods)]
    measured: dict[Entry, list[pd.DataFrame]] = {entry: [] for entry in methods}
    for record in common[:: max(1, -(-len(common) // RANKED_RECORDS))]:
        ids = {entry: entry.results[record.id].id for entry in methods}
        fitted = [leads_of(db, Cycles, result_id) for result_id in ids.values()]
        leads = [lead for lead in record.leads if all(lead in own for own in fitted)]
        try:
            sources = [CycleSource(db, record, ids[e], m, leads) for e, m in methods.items()]
            tables = [_measure(source) for source in sources] if leads else []
        except Skip:
            continue
        for entry, table in zip(methods, tables, strict=False):
            measured[entry].append(table.assign(record=record.id))
    rows = [_summary(e.label, pd.concat(tables)) for e, tables in measured.items() if tables]
    return pd.DataFrame(rows).sort_values("rmse", ignore_index=True) if rows else pd.DataFrame()


def _measure(source: CycleSource) -> pd.DataFrame:
    samples, length = source.recording.samples, round(RANKED_STRETCH_S * source.recording.fs)
    step = max(length, samples // RANKED_STRETCHES)
    stretches = (s for at in range(0, samples, step) for s in source.stretches(at, at + length))
    tables = [
        pd.DataFrame({**source.quality(stretch), "converged": stretch.cycles.converged})
        for stretch in stretches
    ]
    if not tables:
        raise Skip("there is no whole cycle")
    return pd.concat(tables)


def _summary(label: str, table: pd.DataFrame) -> dict[str, object]:
    # Scaled to the SD of a normal spread. A plain SD would follow a few jumps to another peak.
    scatter = {f"{w}_scatter_ms": 1.4826 * table[f"{w}_error_ms"].abs().median() for w in "prt"}
    return {
        "method": label,
        "records": table["record"].nunique(),
        "cycles": len(table),
        "converged": 100 * table["converged"].mean(),
        "rmse": table["rmse"].mean(),
        **scatter,
    }
