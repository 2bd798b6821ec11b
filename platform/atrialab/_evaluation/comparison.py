"""All that can be said of the methods that ran on one dataset."""

import json
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from atrialab._data.methods import BeatFinder, Classifier, Detector, Measurer, Normaliser
from atrialab._data.source import REFERENCE
from atrialab._errors import InputError
from atrialab._evaluation import detectors, normalised, shapes
from atrialab._evaluation.agreement import Agreement, beat_scores
from atrialab._evaluation.detectors import Scored
from atrialab._evaluation.scoring import ERRORS, score
from atrialab._registry.specs import Spec
from atrialab._runs.choosing import choose, installed
from atrialab._store.contents import Contents, Entry

MOST_DISAGREEMENTS = 1000
# What `to_dict` and a report hold. The tables with a row for each record or wave are left out.
SUMMARIES = (
    "detectors",
    "differences",
    "subgroups",
    "agreement",
    "beat_finders",
    "class_shares",
    "confusion",
    "class_agreement",
    "indices",
    "normalisers",
    "runs",
    "failures",
)


class Comparison:
    """Tables as DataFrames, each worked out when first asked for, and empty if nothing applies.

    Shares are in percent; `*_low` and `*_high` bound a 95% interval. Made by `Store.compare`.
    """

    def __init__(
        self, contents: Contents, reference: Spec | None, only: Collection[int] | None = None
    ) -> None:
        self._contents, self._only = contents, only
        self._db, self._records = contents.db, contents.records
        self.dataset, self.record_count = contents.dataset, len(contents.records)
        self._reference = (
            contents.find(Detector.kind, REFERENCE)
            if reference is None
            else choose(contents, Detector.kind, reference)
        )
        # The name of the waves that detectors are scored against, if there are any.
        self.reference = self._reference.label if self._reference else None

    @cached_property
    def detectors(self) -> pd.DataFrame:
        """Scores against the reference, best first. `unseen_*` leaves out training records."""
        return detectors.ranking(self._scored)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences of F1 and the tight share, with Holm's correction."""
        return detectors.differences(self._scored)

    @cached_property
    def subgroups(self) -> pd.DataFrame:
        """Scores by lead and by record tag."""
        return detectors.subgroups(self._scored, self._records)

    @cached_property
    def by_record(self) -> pd.DataFrame:
        """Scores for each method and record."""
        return detectors.by_record(self._scored, self._records)

    @cached_property
    def errors(self) -> pd.DataFrame:
        """Each label and each false wave, by method: its `outcome`, and detection minus label."""
        if not self._scored:
            return pd.DataFrame()
        table = pd.concat([scored.scores.waves for scored in self._scored], ignore_index=True)
        sizes = [len(scored.scores.waves) for scored in self._scored]
        labels = [scored.entry.label for scored in self._scored]
        methods = pd.Categorical.from_codes(np.repeat(np.arange(len(sizes)), sizes), labels)
        owners = table["record"].to_numpy()
        fs = np.array([record.fs for record in self._records])[owners]
        names = pd.Categorical.from_codes(owners, [record.name for record in self._records])
        table = table.assign(method=methods, record=names, time_s=table["sample"] / fs)
        place = ["method", "record", "lead", "sample", "time_s", "outcome"]
        return table[[*place, *ERRORS, "duration_ms"]]

    @cached_property
    def agreement(self) -> pd.DataFrame:
        """How far each two detectors find the same waves. It needs no reference."""
        return self._agreement.table()

    @cached_property
    def disagreements(self) -> pd.DataFrame:
        """The waves on which the detectors differ most, a thousand at most."""
        return self._agreement.disagreements(MOST_DISAGREEMENTS)

    @cached_property
    def beat_finders(self) -> pd.DataFrame:
        """Scores against the reference beats."""
        reference = self._contents.find(BeatFinder.kind, REFERENCE)
        entries = [entry for entry in self._entries(BeatFinder.kind) if entry is not reference]
        if not (reference and entries):
            return pd.DataFrame()
        return beat_scores(self._db, self._records, reference, entries)

    @cached_property
    def class_shares(self) -> pd.DataFrame:
        """Each classifier's classes by lead."""
        return shapes.class_shares(self._db, self._records, self._entries(Classifier.kind))

    @cached_property
    def confusion(self) -> pd.DataFrame:
        """The cells of the confusion matrix of each two classifiers."""
        return shapes.confusion(self._db, self._records, self._entries(Classifier.kind))

    @cached_property
    def class_agreement(self) -> pd.DataFrame:
        """Cohen's kappa for each two classifiers."""
        return shapes.class_agreement(self.confusion)

    @cached_property
    def index_pairs(self) -> pd.DataFrame:
        """Each index of a record from the waves of two detectors."""
        entries = self._entries(Measurer.kind)
        specs = [entry.row.spec for entry in entries]
        paired = [entry for entry in entries if specs.count(entry.row.spec) > 1]
        return shapes.paired_values(shapes.record_values(self._db, self._records, paired))

    @cached_property
    def indices(self) -> pd.DataFrame:
        """How an index moves with the detector: Bland and Altman's bias and limits."""
        return shapes.bland_altman(self.index_pairs)

    @cached_property
    def normalisers(self) -> pd.DataFrame:
        """RMSE to the reference cycle as a share of its range, and the scatter of P, R and T."""
        methods = {e: m for e, m in self._normalisers.items() if isinstance(m, Normaliser)}
        return normalised.ranking(self._db, self._records, methods) if methods else pd.DataFrame()

    @cached_property
    def runs(self) -> pd.DataFrame:
        """For each method: on how many records it is done, skipped or failed, and its CPU time."""
        rows = []
        for entry in self._computed:
            results = entry.results.values()
            statuses = [result.status for result in results]
            rows.append(
                {
                    "kind": entry.row.kind,
                    "method": entry.label,
                    "version": entry.row.version,
                    **{status: statuses.count(status) for status in ("done", "skipped", "failed")},
                    "not_run": len(self._records) - len(results),
                    "rows": sum(result.row_count for result in results),
                    "cpu_s": sum(result.seconds for result in results),
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Each record on which a method failed or was skipped, with the reason."""
        rows = [
            (entry.label, record.name, result.status, result.reason)
            for entry in self._computed
            for record in self._records
            if (result := entry.results.get(record.id)) and result.status != "done"
        ]
        return pd.DataFrame(rows, columns=["method", "record", "status", "reason"])

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know to read the tables rightly."""
        notes = []
        if not self._computed:
            notes.append(f"No method has run yet. Run: atrialab run --dataset {self.dataset}")
        elif self._reference is None and self._detectors:
            notes.append("There are no reference labels, so only agreement can be measured.")
        if len({scored.ran.tobytes() for scored in self._scored}) > 1:
            notes.append(
                "The detectors did not all run on the same records, so their scores are not "
                "comparable. The differences use the records that both of a pair ran on."
            )
        if seen := [f"{s.entry.label} {s.seen.sum()}" for s in self._scored if s.seen.any()]:
            notes.append(
                f"Records seen in training or tuning: {', '.join(seen)}. The unseen scores leave "
                "them out, and decide the order."
            )
        unseen = (scored.ran & ~scored.seen for scored in self._scored)
        if seen and len({own.tobytes() for own in unseen if own.any()}) > 1:
            notes.append(
                "The unseen records differ from method to method. To compare two methods on the "
                "same records, read the paired differences."
            )
        for entry in self._computed:
            if failed := sum(result.status == "failed" for result in entry.results.values()):
                missed = ", which count as misses" if entry.row.kind == Detector.kind else ""
                notes.append(f"{entry.label} failed on {failed} of the records{missed}.")
        absent = (f"{e.label}: {m}" for e, m in self._normalisers.items() if isinstance(m, str))
        return [*notes, *absent]

    def to_dict(self) -> dict[str, Any]:
        """The summary tables as lists of JSON objects, as `atrialab compare --json` prints."""
        head = {"dataset": self.dataset, "records": self.record_count, "reference": self.reference}
        tables = {n: json.loads(getattr(self, n).to_json(orient="records")) for n in SUMMARIES}
        return head | {"notes": self.notes} | tables

    def _entries(self, kind: str) -> list[Entry]:
        return [e for e in self._contents.of(kind) if self._only is None or e.row.id in self._only]

    @cached_property
    def _computed(self) -> list[Entry]:
        kinds = (BeatFinder, Detector, Classifier, Normaliser, Measurer)
        return [e for base in kinds for e in self._entries(base.kind) if not e.row.imported]

    @cached_property
    def _detectors(self) -> list[Entry]:
        return [entry for entry in self._entries(Detector.kind) if entry is not self._reference]

    @cached_property
    def _scored(self) -> list[Scored]:
        if not (self._reference and self._detectors and self._records):
            return []
        scores = score(self._db, self._records, self._reference, self._detectors)
        pairs = zip(self._detectors, scores, strict=True)
        return [Scored(e, s, self._records) for e, s in pairs if len(s.counts)]

    @cached_property
    def _agreement(self) -> Agreement:
        entries = self._detectors if len(self._detectors) > 1 else []
        return Agreement(self._db, self._records, entries)

    @cached_property
    def _normalisers(self) -> dict[Entry, object]:
        """Each method, or why it cannot be had."""
        found: dict[Entry, object] = {}
        for entry in self._entries(Normaliser.kind):
            try:
                found[entry] = installed(self._contents, entry)
            except InputError as error:
                found[entry] = str(error)
        return found
