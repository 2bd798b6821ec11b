"""The methods of `Store` that compute, review, compare and export results."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from atrialab._api.reading import AnyPath
from atrialab._api.store.base import StorePart
from atrialab._registry.specs import Spec
from atrialab._runs.planning.selection import MethodSpecs, Specs
from atrialab._runs.run import Progress, RunOptions, RunReport, run
from atrialab._store import index
from atrialab._store.browse import contents_of
from atrialab._store.contents import Contents

if TYPE_CHECKING:  # pandas and Plotly are imported by the calls that need them
    import pandas as pd

    from atrialab._api.review import Review
    from atrialab._evaluation.comparison import Comparison
    from atrialab._export.tables import Selection
    from atrialab._study.cohort import Cohort
    from atrialab._study.conduct import StudyReport

_SUMMARY = "summary"


class ResultMethods(StorePart):
    def run(
        self,
        dataset: str,
        detectors: Specs = (),
        *,
        rhythms: Specs = (),
        classifiers: Specs = (),
        normalisers: Specs = (),
        measurers: Specs = (),
        beat_finder: Spec | None = None,
        records: Sequence[str] | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        time_limit_s: float | None = None,
        retry: bool = True,
        progress: Progress | None = None,
    ) -> RunReport:
        """Compute the results that the store lacks.

        A method is given as a spec, a class or an instance, alone or in a list. The name of
        imported labels, such as "reference", can stand for a detector, a beat finder or a rhythm
        method. What the named methods need is computed first, with the default method of its kind.

        Args:
            dataset: The dataset's name.
            detectors: They find the waves.
            rhythms: They name the rhythm, from the waves of each detector.
            classifiers: They classify the waves of each detector.
            normalisers: They describe each cardiac cycle.
            measurers: They measure the waves of each detector, with each rhythm if they need one.
            beat_finder: It finds the beats.
            records: The names of the records to run on. The default is all.
            jobs: The number of processes. The default is one for each core.
            scheduler: The address of a Dask scheduler, to run on its workers.
            time_limit_s: The limit for one method on one window of a record. The default is 300.
            retry: If False, earlier failures are not tried again.
            progress: It is called with the work done so far and the whole of it.

        Returns:
            What was computed, reused, skipped and failed. A failed record raises nothing.

        Raises:
            InputError: A name or a parameter is wrong.
        """
        options = RunOptions(
            records=records, jobs=jobs, scheduler=scheduler, time_limit_s=time_limit_s, retry=retry
        )
        specs = MethodSpecs(
            beat_finder=beat_finder,
            detectors=detectors,
            rhythms=rhythms,
            classifiers=classifiers,
            normalisers=normalisers,
            measurers=measurers,
        )
        return run(self._db, dataset, specs.steps(self._db, dataset), options, progress)

    def history(
        self, dataset: str | None = None, *, failed: bool = False, limit: int = 1000
    ) -> list[dict[str, Any]]:
        """List results, newest first: who ran what, and how it went.

        Args:
            dataset: A dataset's name. The default is all datasets.
            failed: If True, only the failures are listed.
            limit: The most results to list.

        Returns:
            Each has its id as `result`, `created_at` (UTC), `author`, `dataset`, `record`, the
            method's `kind`, `spec`, `version` and `parameters`, the `detector` that it worked on,
            `status`, `seconds`, `reason`, `traceback`, and the packages' `versions`.
        """
        return index.history(self._db, dataset, failed, max(limit, 0))

    def review(
        self, dataset: str, record: str, reader: str, *, start: Spec | None = None, reading: int = 1
    ) -> "Review":
        """Open a record's marks for a reader to check and correct.

        Args:
            dataset: The dataset's name.
            record: The record's name there.
            reader: The name of the person who reads it.
            start: The detector or the labels whose marks to start from, or "none". Without it,
                the reader's last saved version is continued, or else the default detector's marks
                are taken.
            reading: 2 or more for a later reading by the same reader, independent of the first.

        Returns:
            The marks, with methods that edit them. Nothing is stored until its `save`.

        Raises:
            InputError: A name is unknown, or `start` has no waves for the record.
        """
        from atrialab._api.review import open_review

        return open_review(self._db, dataset, record, reader, start, reading)

    def reviews(self, dataset: str, record: str | None = None) -> list[dict[str, Any]]:
        """List the saved versions of readers' reviews, oldest first.

        Args:
            dataset: The dataset's name.
            record: A record's name, to list only its versions.

        Returns:
            Each has `record`, `reader`, `reading`, `created_at` (UTC), `started_from`, the number
            of `edits`, and `excluded_record`, `excluded_leads` and `excluded_beats` with reasons.

        Raises:
            InputError: The dataset or the record is unknown.
        """
        from atrialab._api.review import list_versions

        return list_versions(self._db, dataset, record)

    def compare(
        self, dataset: str, *, reference: Spec | None = None, by: str | Sequence[str] = ()
    ) -> "Comparison":
        """Compare all methods that have results on a dataset.

        Args:
            dataset: The dataset's name.
            reference: The detector or the imported labels to score against. The default is the
                labels named "reference", if there are any.
            by: The lab's columns by which `subgroups` also scores the detectors.

        Returns:
            The tables, each of which is worked out when it is first asked for.

        Raises:
            InputError: The dataset or a column is unknown, or the reference has no results.
        """
        from atrialab._evaluation.comparison import Comparison

        return Comparison(Contents(self._db, dataset), reference, by=by)

    def cohort(
        self,
        dataset: str,
        *,
        detector: Spec | None = None,
        records: Sequence[str] | None = None,
        reviewed: bool | None = None,
    ) -> "Cohort":
        """Get the statistics that compare a dataset's indices between groups of patients.

        Args:
            dataset: The dataset's name.
            detector: Whose waves the indices come from. The default is the default detector.
            records: The names of the records to use. The default is all.
            reviewed: Whether a reader's values replace the automatic ones where they exist. By
                default they do, unless a detector is named.

        Returns:
            The summary table, with methods for differences, ROC areas and repeatability.

        Raises:
            InputError: The dataset or a record is unknown, or the detector has no results.
        """
        from atrialab._study.cohort import Cohort

        selection = {"detector": detector, "records": records, "reviewed": reviewed}
        return Cohort(self._db, dataset, selection)

    def table(self, what: str, dataset: str, **selection: Unpack["Selection"]) -> "pd.DataFrame":
        """Read results into memory.

        Args:
            what: "summary", "waves", "all-waves", "beats", "episodes", "classes", "measurements"
                or "cycles".
            dataset: The dataset's name.
            **selection: Whose results: a `detector`, `beat_finder`, `rhythm`, `classifier`,
                `normaliser` or `measurer`. Lists of `records` and `leads` narrow the table. A
                summary also takes `by="subject"`, `reviewed` and `reader`.

        Returns:
            The table that `export` writes. Positions are 0-based samples.

        Raises:
            InputError: The chosen method has not run on the dataset.
        """
        import pandas as pd

        from atrialab._api.summary import summary_table
        from atrialab._export.tables import Export

        if what == _SUMMARY:
            return summary_table(self._db, dataset, selection)
        contents = contents_of(self._db, dataset, selection.get("records"))
        return pd.concat(Export(contents, what, selection).pages(), ignore_index=True)

    def export(
        self,
        what: str,
        dataset: str,
        path: AnyPath,
        *,
        format: str | None = None,
        start_s: float = 0.0,
        stop_s: float | None = None,
        **selection: Unpack["Selection"],
    ) -> int:
        """Write results of any size to a file. It appears whole or not at all.

        Args:
            what: One of the tables of `table`. For one record's cycles, it can also be
                "pseudo-image", "residuals", "loop", "spatial-loop" or "outliers".
            dataset: The dataset's name.
            path: A .csv, .tsv or .parquet file; .xlsx for a summary; .png or .npy for cycles.
            format: The format, in place of the file's ending. With "wfdb", `path` is a folder
                for annotation files.
            start_s: Where a record's cycles begin, in seconds.
            stop_s: Where they end. The default is the record's end.
            **selection: As for `table`.

        Returns:
            The number of rows.

        Raises:
            InputError: The chosen method has not run, or the file cannot be written.
        """
        from atrialab._api.summary import export_summary
        from atrialab._export.dispatch import export

        if what == _SUMMARY and (start_s, stop_s) == (0, None):
            return export_summary(self._db, dataset, selection, self._output(path), format)
        # The name of a WFDB file depends on the names of all records.
        names = None if format == "wfdb" else selection.get("records")
        contents = contents_of(self._db, dataset, names)
        return export(contents, what, selection, self._output(path), format, (start_s, stop_s))

    def report(
        self,
        dataset: str,
        path: AnyPath,
        *,
        records: Sequence[str] | None = None,
        detector: Spec | None = None,
        reviewed: bool | None = None,
        reader: str | None = None,
        paper: str = "a4",
        progress: Progress | None = None,
    ) -> int:
        """Write a PDF with one page a record: the ECG to scale, its P waves and its indices.

        Args:
            dataset: The dataset's name.
            path: A .pdf file.
            records: The names of the records. The default is all.
            detector: Whose waves to show.
            reviewed: Whether to take a reader's marks where there are any. By default it does,
                unless `detector` is given.
            reader: Take only this reader's marks.
            paper: "a4" or "letter".
            progress: It is called with the pages done so far and the number of all.

        Returns:
            The number of pages.
        """
        from atrialab._api.summary import write_report

        where = self._db, dataset, self._output(path)
        return write_report(
            *where, records, detector, paper, progress, reviewed=reviewed, reader=reader
        )

    def study(
        self,
        path: AnyPath,
        output: AnyPath | None = None,
        *,
        data: AnyPath | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        time_limit_s: float | None = None,
        progress: Callable[[str, int, int], None] | None = None,
    ) -> "StudyReport":
        """Carry out a study file, and write its report. A second call resumes the first.

        Args:
            path: The study's TOML file.
            output: The folder for the report. The default is named after the file.
            data: The folder from which the file's paths count. The default is its own folder.
            jobs: The number of processes. The default is one for each core.
            scheduler: The address of a Dask scheduler, to run on its workers.
            time_limit_s: The limit for one method on one window of a record. The default is 300.
            progress: It is called with the stage's name, the work done in it, and the whole.

        Returns:
            The comparisons, the failures, and the path of the report.

        Raises:
            InputError: The file has a mistake, or its data is missing.
        """
        from atrialab._export.files import make_folder
        from atrialab._study.conduct import conduct
        from atrialab._study.plan import read_plan
        from atrialab._study.report import write_report

        file, plan = Path(path), read_plan(Path(path))
        options = RunOptions(jobs=jobs, scheduler=scheduler, time_limit_s=time_limit_s)
        folder = make_folder(Path(output or f"{file.stem}-report"))
        report, methods = conduct(self._db, plan, Path(data or file.parent), options, progress)
        return write_report(folder, plan, report, methods)
