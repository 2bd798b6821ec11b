"""What the Overview page says about a dataset. No call reads a row for each record."""

import shlex
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from atrialab._data.methods import KINDS, Detector, Measurer, RhythmClassifier
from atrialab._data.source import REFERENCE
from atrialab._errors import InputError
from atrialab._evaluation.rhythm_scoring import FIBRILLATION
from atrialab._evaluation.trends import HOLTER_S
from atrialab._export.summary_methods import ChosenMethods
from atrialab._figures.style import class_colour, styled
from atrialab._registry.defaults import DEFAULTS
from atrialab._registry.discovery import registry
from atrialab._store import record_counts as counts
from atrialab._store.browse import LazyContents
from atrialab._store.contents import Contents, Entry
from atrialab._store.database import Database
from atrialab._store.reviews import reviewed_names

MOST_FORMATS = 6
MOST_LEAD_NAMES = 4


@dataclass(frozen=True)
class Step:
    """Something to do next, on a `page` of the dashboard or with a `command`."""

    text: str
    page: str = ""
    command: str = ""


class Overview:
    def __init__(self, db: Database, dataset: str) -> None:
        self._contents = contents = LazyContents(db, dataset)
        self.size = counts.size(db, dataset)
        self.reviewed = len(reviewed_names(db, dataset))
        self._formats = counts.formats(db, dataset)
        self.seconds = sum(seconds for *_, seconds in self._formats)
        self.warnings = counts.import_notes(db, dataset)
        entries = [entry for kind in KINDS for entry in contents.of(kind) if not entry.row.reader]
        self._statuses = {entry: counts.statuses(contents, entry.row) for entry in entries}
        self.rhythm = _usual_rhythm(contents)
        self.rhythms = counts.longest_rhythms(contents, self.rhythm.row) if self.rhythm else []
        # The records whose main rhythm hides their fibrillation.
        self.partly_fibrillating = 0
        if self.rhythm and self.rhythms:
            some = counts.records_with_rhythm(contents, self.rhythm.row, FIBRILLATION)
            mainly = sum(group.records for group in self.rhythms if group.what == FIBRILLATION)
            self.partly_fibrillating = some - mainly

    def formats(self) -> pd.DataFrame:
        rows = [
            (
                count,
                ", ".join(leads) if len(leads) <= MOST_LEAD_NAMES else len(leads),
                fs,
                total_s / count,
            )
            for leads, fs, count, total_s in self._formats[:MOST_FORMATS]
        ]
        if others := sum(count for _, _, count, _ in self._formats[MOST_FORMATS:]):
            rows.append((others, "others", float("nan"), float("nan")))
        return pd.DataFrame(rows, columns=["Records", "Leads", "Rate (Hz)", "Mean length (s)"])

    def methods(self) -> pd.DataFrame:
        rows = [
            (
                entry.row.kind.replace("-", " "),
                entry.label,
                "imported" if entry.row.imported else entry.row.version,
                *(own.get(status, 0) for status in ("done", "skipped", "failed")),
                self.size.records - sum(own.values()),
            )
            for entry, own in self._statuses.items()
        ]
        titles = ["Kind", "Method", "Version", "Done", "Skipped", "Failed", "Not run"]
        return pd.DataFrame(rows, columns=titles)

    def rhythm_figure(self) -> go.Figure:
        """A bar's `customdata` is the name of one of its records."""
        labels = [group.what for group in self.rhythms]
        bars = go.Bar(
            y=labels,
            x=[group.records for group in self.rhythms],
            text=[group.records for group in self.rhythms],
            textposition="outside",
            cliponaxis=False,
            orientation="h",
            marker_color=[class_colour(label) for label in labels],
            customdata=[[group.example] for group in self.rhythms],
            hovertemplate="%{x} records. Click to open one.<extra></extra>",
        )
        figure = styled(go.Figure(bars), "records", height=90 + 34 * len(labels))
        figure.update_xaxes(showticklabels=False, showgrid=False)  # each bar has its number
        return figure.update_layout(margin={"t": 10, "r": 50}, yaxis_autorange="reversed")

    def next_steps(self) -> list[Step]:
        where = f"--dataset {shlex.quote(self._contents.dataset)}"
        measurer = DEFAULTS[Measurer.kind]
        usual = [e for e in self._statuses if (e.row.kind, e.row.name) == (Measurer.kind, measurer)]
        measured = max((sum(self._statuses[entry].values()) for entry in usual), default=0)
        measure = f"atrialab run {where} --measurer {measurer}"
        current = registry().find(Measurer.kind, measurer).version
        steps = []
        if lacking := self.size.records - measured:
            text = f"Measure the P waves. {lacking} of {self.size.records} records have no indices."
            steps.append(Step(text, "run", measure))
        elif all(entry.row.version != current for entry in usual):
            text = f"The indices are from another version of {measurer}. Measure them again."
            steps.append(Step(text, "run", measure))
        if any("failed" in own for own in self._statuses.values()):
            steps.append(Step("See why some records failed.", "history"))
        if not self.size.described:
            command = f"atrialab import TABLE.csv {where} --metadata --key COLUMN"
            steps.append(
                Step("Add your table of patients, with age, sex and outcomes.", "", command)
            )
        detectors = [e for e in self._statuses if e.row.kind == Detector.kind]
        if len(detectors) > 1:
            has_labels = any(entry.label == REFERENCE for entry in detectors)
            against = "the reference labels" if has_labels else "each other"
            steps.append(Step(f"Compare the detectors with {against}.", "compare"))
        if self.rhythms and self.seconds > HOLTER_S * self.size.records:
            steps.append(Step("See the rhythm and the indices over time.", "trends"))
        if measured:
            steps.append(Step("Check the marks by eye, starting with the most doubtful.", "review"))
            command = f"atrialab export summary {where} -o summary.xlsx"
            steps.append(Step("Download the table, and compare groups.", "cohort", command))
            steps.append(
                Step("Print a page for each record.", "", f"atrialab report {where} -o pages.pdf")
            )
        return steps


def _usual_rhythm(contents: Contents) -> Entry | None:
    """The one that the summary table takes, or else any but a reader's."""
    others = (entry for entry in contents.of(RhythmClassifier.kind) if not entry.row.reader)
    try:
        chosen = ChosenMethods(contents.db, contents.dataset, {"reviewed": False}).automatic.rhythm
    except InputError:
        chosen = None
    return chosen or next(others, None)
