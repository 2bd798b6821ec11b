"""`atrialab analyse`: import files and run the methods on them, each under its file's name."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import pandas as pd

from atrialab._api.store import Store
from atrialab._api.summary import brief
from atrialab._data.methods import Detector, Measurer, RhythmClassifier
from atrialab._data.source import ReadOptions
from atrialab._errors import InputError
from atrialab._export.files import format_of, write_table
from atrialab._export.summary import Summary
from atrialab._export.summary_files import summary_format
from atrialab._export.tables import Export, Selection
from atrialab._intake.importer import Imported, ImportReport
from atrialab._intake.sources import SourceImport
from atrialab._registry.specs import spec_of
from atrialab._runs.planning.lookup import method_of
from atrialab._runs.planning.selection import MethodSpecs
from atrialab._runs.run import Progress, Runner, RunOptions, RunReport, total_of
from atrialab._store.contents import Contents
from atrialab._store.database import batches
from atrialab._store.datasets import PAGE_RECORDS, list_records

# The methods run whenever this many records have been imported.
RECORDS_A_RUN = 500


class Batch:
    """A wrong spec or output name is refused when it is made, before any work."""

    def __init__(
        self,
        store: Store,
        dataset: str,
        detector: str | None,
        rhythm: str | None,
        measurers: Sequence[str],
        waves_file: Path | None,
        summary_file: Path | None,
    ) -> None:
        outputs = [path for path in (waves_file, summary_file) if path is not None]
        if waves_file is not None:
            format_of(waves_file)
        if summary_file is not None:
            summary_format(summary_file)
        if len({path.resolve() for path in outputs}) < len(outputs):
            raise InputError(f"{summary_file}: -o and --summary need a file each.")
        db = store._db
        self._store, self._dataset = store, dataset
        self._detector = method_of(db, Detector.kind, detector)
        self._rhythm = method_of(db, RhythmClassifier.kind, rhythm)
        specs: Sequence[str | None] = measurers or (None,)
        self._measurers = [method_of(db, Measurer.kind, spec) for spec in specs]
        self._outputs = {store._output(path).resolve(): path for path in outputs}
        self.label = spec_of(self._detector)
        # The records' names in the dataset, by the names that the output gives them.
        self._stored_names: dict[str, str] = {}

    def run(
        self,
        paths: Sequence[str],
        options: ReadOptions,
        subject_from: str | None,
        jobs: int | None,
        progress: Progress,
        run_progress: Progress,
    ) -> tuple[ImportReport, RunReport]:
        """The results of the first files are stored before the last files are read."""
        db, dataset = self._store._db, self._dataset
        self._refuse_outputs_among(paths)
        files = SourceImport(db, paths, dataset, options, subject_from=subject_from, reread=True)
        specs = MethodSpecs(
            detectors=self._detector, rhythms=self._rhythm, measurers=self._measurers
        )
        reports, waiting = [], []
        with Runner(db, specs.steps(db, dataset), RunOptions(jobs=jobs)) as runner:
            for batch in files.batches(runner, progress):
                self._refuse_outputs_among([record.file for _, record in batch])
                for given_name, record in batch:
                    self._name(given_name, record)
                    waiting.append(record.name)
                if len(waiting) >= RECORDS_A_RUN:
                    reports.append(runner.run(dataset, list_records(db, dataset, waiting)))
                    waiting = []
            kept = {record.name for record in files.report.records}  # some may have been removed
            self._stored_names = {k: v for k, v in self._stored_names.items() if v in kept}
            if waiting := [name for name in waiting if name in kept]:
                last = list_records(db, dataset, waiting)
                reports.append(runner.run(dataset, last, None if reports else run_progress))
        return files.report, total_of(reports)

    @property
    def record_count(self) -> int:
        return len(self._stored_names)

    def write_waves(self, path: Path) -> int:
        db, selection = self._store._db, Selection(detector=self._detector)

        def pages() -> Iterator[pd.DataFrame]:
            for page in batches(list(self._stored_names.items()), PAGE_RECORDS):
                records = list_records(db, self._dataset, [stored for _, stored in page])
                names = [(stored, shown) for shown, stored in page]
                contents = Contents(db, self._dataset, records)
                yield from Export(contents, "waves", selection, names).pages()

        return write_table(pages(), path)

    def write_summary(self, path: Path) -> int:
        return self._summary(self.record_count).write(path)

    def overview(self, most_records: int) -> pd.DataFrame:
        return brief(self._summary(most_records))

    def _summary(self, most_records: int) -> Summary:
        shown = {stored: name for name, stored in islice(self._stored_names.items(), most_records)}
        selection = {"detector": self._detector, "rhythm": self._rhythm, "records": list(shown)}
        return Summary(self._store._db, self._dataset, selection, shown_as=shown)

    def _name(self, given: str, record: Imported) -> None:
        # Two files of one name and different content go by the names that tell them apart.
        if self._stored_names.setdefault(given, record.name) != record.name:
            self._stored_names[record.name if record.name != given else f"{given}~2"] = record.name

    def _refuse_outputs_among(self, files: Sequence[str]) -> None:
        for file in files if self._outputs else ():
            if output := self._outputs.get(Path(file).resolve()):
                raise InputError(f"{output}: this is one of the ECG files. Name another file.")
