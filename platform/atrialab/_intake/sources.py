"""Import whatever a user names, on all cores: files, folders, or a public database."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from atrialab._data.methods import Reader
from atrialab._data.source import ReadOptions
from atrialab._errors import InputError
from atrialab._intake import physionet
from atrialab._intake.files import NoEcg, RecordFile, blamed_on, finding, open_found
from atrialab._intake.importer import Imported, Importer, ImportReport
from atrialab._intake.naming import folder_prefixes, subject_in, subject_pattern
from atrialab._registry.discovery import registry
from atrialab._runs.execution.context import WorkerContext
from atrialab._runs.execution.tasks import Task
from atrialab._runs.run import Progress, Runner, RunOptions
from atrialab._store.database import Database
from atrialab._store.datasets import absent_names
from atrialab._store.members import NewRecord
from atrialab._store.signals import store_pending

DEFAULT_DATASET = "default"
# Fewer files than this are read sooner than workers can start.
FILES_FOR_WORKERS = 100
# A longer record waits for its commit in the store, and not in memory.
_CHUNKS_IN_MEMORY = 4
_REMOVED = "its record was removed during the import. Import it again."


class PassedOver(NamedTuple):
    reason: str


@dataclass(frozen=True)
class ReadFiles(Task[list[tuple[str, NewRecord | PassedOver | InputError]]]):
    """Read and compress some files. Each comes with the folders that its record's name takes in."""

    dataset: str
    files: Sequence[tuple[RecordFile, str]]
    options: ReadOptions
    subjects: re.Pattern[str] | None

    @property
    def size(self) -> int:
        return len(self.files)

    def run(self, context: WorkerContext) -> list[tuple[str, NewRecord | PassedOver | InputError]]:
        importer, readers = Importer(context.db, self.dataset), registry().readers()
        return [(str(f.path), self._read(importer, readers, f, prefix)) for f, prefix in self.files]

    def _read(
        self, importer: Importer, readers: Sequence[Reader], file: RecordFile, prefix: str
    ) -> NewRecord | PassedOver | InputError:
        try:
            recording = open_found(file, readers, self.options)
            subject = subject_in(file.path, self.subjects) if self.subjects else None
            if self.subjects and subject is None:
                note = "Its path does not match --subject-from, so it is its own subject."
                recording = replace(recording, notes=(*recording.notes, note))
            with blamed_on(file.path):
                record = importer.prepare(recording, prefix + recording.name, subject)
        except NoEcg as table:
            return PassedOver(table.reason)
        except InputError as error:
            return InputError(str(error))
        if len(record.signal.pending) > _CHUNKS_IN_MEMORY:
            return record._replace(signal=store_pending(importer.db, record.signal))
        return record


class SourceImport:
    """One import. Iterating over `batches` does it, and fills `report`."""

    def __init__(
        self,
        db: Database,
        sources: Sequence[str],
        dataset: str | None,
        options: ReadOptions,
        *,
        subject_from: str | None = None,
        reread: bool = False,
    ) -> None:
        self._options, self._subjects = options, subject_pattern(subject_from)
        prefix = physionet.PREFIX
        self._public = [s.removeprefix(prefix) for s in sources if s.startswith(prefix)]
        self._paths = [Path(s).expanduser() for s in sources if not s.startswith(prefix)]
        # Someone who forgets --gain must not undo the lab's corrected records.
        reread = reread or bool(options.gain or options.units or options.lead_names or self._public)
        name = _default_name(sources) if dataset is None else dataset
        self._importer = Importer(db, name, reread=reread)
        self.report = ImportReport(name)

    def batches(
        self, runner: Runner, progress: Progress | None = None
    ) -> Iterator[list[tuple[str, Imported]]]:
        """The records of each commit, with the names that their files give them.

        The next files are read meanwhile.
        """
        if self._paths or not self._public:
            yield from self._files(self._paths, self._options, runner, progress)
        for name in self._public:
            options = replace(
                self._options, gain=self._options.gain or physionet.describe(name).gain
            )
            yield from self._files(physionet.download(name, progress), options, runner, progress)
        self._report_removed()

    def _report_removed(self) -> None:
        """Each commit stands alone, so someone may have removed the earlier ones' records."""
        report = self.report
        if gone := absent_names(
            self._importer.db, report.dataset, [r.name for r in report.records]
        ):
            report.failed.extend(f"{r.file}: {_REMOVED}" for r in report.records if r.name in gone)
            report.records[:] = [record for record in report.records if record.name not in gone]

    def _files(
        self, paths: Sequence[Path], options: ReadOptions, runner: Runner, progress: Progress | None
    ) -> Iterator[list[tuple[str, Imported]]]:
        report, readers = self.report, registry().readers()
        with finding(paths, readers, options) as found:
            report.ignored.extend(map(str, found.ignored))
            report.failed.extend(found.failed)
            if not (found.records or found.failed):
                where = ", ".join(map(str, paths)) or "no path is given, so"
                raise InputError(
                    f"{where}: there is no ECG file that a reader knows. Check the path."
                )
            prefixes = folder_prefixes(found.records)
            files = [(file, prefixes.get(index, "")) for index, file in enumerate(found.records)]
            # Workers know only the readers that are installed.
            installed = all(registry().package_of(type(reader)) for reader in readers)
            pool = runner.pool if installed and len(files) >= FILES_FOR_WORKERS else runner.here
            tasks = (
                ReadFiles(report.dataset, b, options, self._subjects) for b in pool.batches(files)
            )
            done = 0
            for answers in pool.answers(tasks):
                done += len(answers)
                if progress:
                    progress(done, len(files))
                yield self._commit(answers)

    def _commit(
        self, answers: Sequence[tuple[str, NewRecord | PassedOver | InputError]]
    ) -> list[tuple[str, Imported]]:
        good = []
        for file, answer in answers:
            if isinstance(answer, InputError):
                self.report.failed.append(str(answer))
            elif isinstance(answer, PassedOver):
                self.report.passed_over.append((file, answer.reason))
            else:
                good.append((file, answer))
        imported = self._importer.commit(good)
        self.report.records.extend(imported)
        return [(new.member.name, own) for (_, new), own in zip(good, imported, strict=True)]


def import_sources(
    db: Database,
    sources: Sequence[str],
    dataset: str | None,
    options: ReadOptions,
    progress: Progress | None,
    *,
    subject_from: str | None = None,
    jobs: int | None = None,
) -> ImportReport:
    work = SourceImport(db, sources, dataset, options, subject_from=subject_from)
    with Runner(db, [], RunOptions(jobs=jobs, in_process=jobs == 1)) as runner:
        for _ in work.batches(runner, progress):
            pass
    return work.report


def _default_name(sources: Sequence[str]) -> str:
    if len(sources) == 1 and sources[0].startswith(physionet.PREFIX):
        return sources[0].removeprefix(physionet.PREFIX).partition("/")[0]
    if len(sources) == 1 and Path(sources[0]).is_dir():
        return Path(sources[0]).resolve().name or DEFAULT_DATASET
    return DEFAULT_DATASET
