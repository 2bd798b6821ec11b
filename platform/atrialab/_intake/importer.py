"""Put recordings and their labels into a dataset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from atrialab._data.arrays import Array
from atrialab._data.leads import ALL
from atrialab._data.methods import BeatFinder, Detector
from atrialab._data.recording import Recording
from atrialab._data.source import Labels, ReadOptions
from atrialab._data.tables import Spans, Table
from atrialab._errors import InputError
from atrialab._intake.files import blamed_on, find_records, open_file
from atrialab._registry.discovery import NAME_PATTERN, registry
from atrialab._runs import checks
from atrialab._runs.orders import package_versions
from atrialab._runs.run import Progress
from atrialab._store.blobs import digest_of, key_of
from atrialab._store.contents import Contents
from atrialab._store.database import Database, storable
from atrialab._store.datasets import KEPT_READING, add_record, earlier_reading
from atrialab._store.results import MethodRow, NewResult, ensure_method, provenance
from atrialab._store.signals import stage


@dataclass(frozen=True)
class Imported:
    """A `file`'s record has `name` in the dataset. It is not `new` if it was there already."""

    file: str
    name: str
    new: bool
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ImportReport:
    """`failed` has one line a bad file. `ignored` are a folder's files that no reader knows."""

    dataset: str
    records: list[Imported] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


class Importer:
    """With `reread`, another gain for the same samples takes the place of the dataset's."""

    def __init__(self, db: Database, dataset: str, *, reread: bool = True) -> None:
        if not dataset.strip():
            raise InputError("A dataset needs a name.")
        self.db, self.dataset, self._reread = db, dataset, reread
        self.origin = provenance(db, package_versions(), None)
        self._methods: dict[str, int] = {}

    def add_files(
        self, paths: Sequence[Path], options: ReadOptions, progress: Progress | None = None
    ) -> ImportReport:
        readers = registry().readers()
        found = find_records(paths, readers)
        report = ImportReport(self.dataset, ignored=[str(path) for path in found.ignored])
        if not found.records:
            where = ", ".join(map(str, paths)) or "no path is given, so"
            raise InputError(f"{where}: there is no ECG file that a reader knows. Check the path.")
        for done, path in enumerate(found.records):
            if progress:
                progress(done, len(found.records))
            try:
                recording = open_file(path, readers, options)
                with blamed_on(path):
                    report.records.append(self.add(recording, str(path)))
            except InputError as error:
                report.failed.append(str(error))
        return report

    def add(self, recording: Recording, file: str = "") -> Imported:
        staged = stage(self.db, recording)
        every = recording.labels
        if earlier := earlier_reading(self.db, self.dataset, recording.name, staged):
            if not self._reread and earlier.fs == recording.fs:
                note = f"{KEPT_READING} To change it, give --gain or --units."
                return Imported(file, earlier.name, False, (note,))
            if earlier.leads == recording.leads:
                kept = Contents(self.db, self.dataset, earlier).labels(earlier)
                every = tuple({own.name: own for own in (*every, *kept)}.values())
        labels = [
            result
            for labels in every
            for result in self.label_results(
                labels, staged.row["key"], recording.leads, recording.samples
            )
        ]
        member = {
            "name": recording.name,
            "tags": [storable(tag) for tag in recording.tags],
            "notes": [storable(note) for note in recording.notes],
        }
        name, is_new, note = add_record(self.db, self.dataset, staged, member, labels, self.origin)
        return Imported(file, name, is_new, (*recording.notes, *filter(None, [note])))

    def label_results(
        self, labels: Labels, record_key: str, leads: tuple[str, ...], samples: int
    ) -> Iterator[NewResult]:
        """Labels are results like any other. Their content stands for a method's parameters."""
        if not NAME_PATTERN.fullmatch(labels.name):
            raise InputError(f"{labels.name!r} cannot name labels. Use a-z, 0-9, '-' and '_'.")
        groups: dict[str, list[Table]] = {}
        if len(labels.beats):
            groups[BeatFinder.kind] = [checks.checked_beats(labels.beats, samples)]
        if len(labels.waves) or len(labels.spans):
            waves = labels.waves[np.argsort(labels.waves.peak, kind="stable")]
            checked = checks.checked_waves(waves, leads, samples)
            groups[Detector.kind] = [checked, _distinct(labels.spans, leads)]
        for kind, tables in groups.items():
            key = key_of(kind, labels.name, "imported")
            if key not in self._methods:
                name = labels.name
                row = MethodRow(key=key, kind=kind, name=name, spec=name, version="", imported=True)
                self._methods[key] = ensure_method(self.db, row)
            yield NewResult(
                key=key_of(record_key, key, [_content(table) for table in tables]),
                record_id=0,
                method_id=self._methods[key],
                rows=tables,
            )


def _distinct(spans: Spans, leads: tuple[str, ...]) -> Spans:
    lead = checks.codes(spans.lead, (*leads, ALL), "lead")
    checks.require(np.isfinite(spans.start + spans.stop), "a span's bound is NaN")
    rows = np.column_stack([lead, spans.start, spans.stop])
    return spans[np.unique(rows, axis=0, return_index=True)[1]]


def _content(table: Table) -> list[str]:
    def data(values: Array) -> bytes:
        if values.dtype.kind == "U":
            return "\n".join(values.tolist()).encode()
        return bytes(np.nan_to_num(values.astype("<f8"), nan=-1.5).tobytes())

    return [digest_of(data(values)) for values in table._arrays().values()]
