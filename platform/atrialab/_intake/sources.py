"""Import whatever a user names: files, folders, or a public database."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from atrialab._data.source import ReadOptions
from atrialab._intake import physionet
from atrialab._intake.importer import Importer, ImportReport
from atrialab._runs.run import Progress
from atrialab._store.database import Database

DEFAULT_DATASET = "default"


def import_sources(
    db: Database,
    sources: Sequence[str],
    dataset: str | None,
    options: ReadOptions,
    progress: Progress | None,
    *,
    reread: bool = False,
) -> ImportReport:
    public = [s.removeprefix(physionet.PREFIX) for s in sources if s.startswith(physionet.PREFIX)]
    # Someone who forgets --gain must not undo the lab's corrected records.
    reread = reread or bool(options.gain or options.units or public)
    importer = Importer(db, _default_name(sources) if dataset is None else dataset, reread=reread)
    paths = [Path(s).expanduser() for s in sources if not s.startswith(physionet.PREFIX)]
    reports = [importer.add_files(paths, options, progress)] if paths or not public else []
    for name in public:
        own = replace(options, gain=options.gain or physionet.describe(name).gain)
        reports.append(importer.add_files(physionet.download(name, progress), own, progress))
    return ImportReport(
        importer.dataset,
        [record for report in reports for record in report.records],
        [line for report in reports for line in report.failed],
        [file for report in reports for file in report.ignored],
    )


def _default_name(sources: Sequence[str]) -> str:
    if len(sources) == 1 and sources[0].startswith(physionet.PREFIX):
        return sources[0].removeprefix(physionet.PREFIX)
    if len(sources) == 1 and Path(sources[0]).is_dir():
        return Path(sources[0]).resolve().name or DEFAULT_DATASET
    return DEFAULT_DATASET
