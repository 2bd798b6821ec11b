"""`atrialab analyse`: one detector on the files of one import, each under its file's name."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from atrialab._api.store import Store
from atrialab._data.methods import BeatFinder, Detector
from atrialab._data.source import ReadOptions
from atrialab._errors import InputError
from atrialab._intake.importer import ImportReport
from atrialab._intake.sources import import_sources
from atrialab._registry.specs import spec_of
from atrialab._runs.choosing import choose, method_of
from atrialab._runs.run import Progress, RunReport
from atrialab._store.contents import Contents
from atrialab._store.database import storable

if TYPE_CHECKING:
    import pandas as pd

    from atrialab._export.tables import Export


class Batch:
    def __init__(self, store: Store, dataset: str, detector: str | None, output: Path | None):
        """A wrong spec or output name is refused here, before any work."""
        from atrialab._export.files import format_of

        self._store, self._dataset = store, dataset
        self._detector = method_of(store._db, Detector.kind, detector)
        self.label = spec_of(self._detector)
        self._output = output and store._output(output)
        if output is not None:
            format_of(output)
        self._names: list[tuple[str, str]] = []

    def add(self, paths: Sequence[str], options: ReadOptions, progress: Progress) -> ImportReport:
        db = self._store._db
        report = import_sources(db, paths, self._dataset, options, progress, reread=True)
        inputs = {Path(file).resolve() for file in (*paths, *(r.file for r in report.records))}
        if self._output and self._output.resolve() in inputs:
            raise InputError(f"{self._output}: this is one of the ECG files. Name another with -o.")
        return report

    def run(self, imported: ImportReport, jobs: int | None, progress: Progress) -> RunReport:
        # Two files of one stem and different content go by the names that tell them apart.
        stored_by_name: dict[str, str] = {}
        for record in imported.records:
            file = Path(record.file)
            stem = storable(file.stem if file.exists() else file.name)
            if stored_by_name.setdefault(stem, record.name) != record.name:
                stored_by_name[record.name if record.name != stem else f"{stem}~2"] = record.name
        self._names = [(stored, name) for name, stored in stored_by_name.items()]
        records = list(stored_by_name.values())
        return self._store.run(
            self._dataset, self._detector, records=records, jobs=jobs, progress=progress
        )

    def write(self) -> int:
        from atrialab._export.files import write_table

        assert self._output
        return write_table(self._export.pages(), self._output)

    def summary(self) -> "pd.DataFrame":
        from atrialab._evaluation.overview import overview

        export = self._export
        beats = choose(export.contents, BeatFinder.kind, None)
        return overview(self._store._db, export.records, beats, export.entries[0])

    @cached_property
    def _export(self) -> "Export":
        from atrialab._export.tables import Export

        contents = Contents(self._store._db, self._dataset)
        return Export(contents, "waves", {"detector": self._detector}, self._names)
