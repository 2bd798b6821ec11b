"""A detector's P waves against labels. docs/studies.md gives the rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atrialab._data.arrays import Array, FloatArray, IntArray
from atrialab._data.leads import ALL
from atrialab._data.tables import Spans, Waves
from atrialab._evaluation.loading import bounds_of, load, portions
from atrialab._evaluation.matching import MATCH_MS, Marks, match, within
from atrialab._store.contents import Entry
from atrialab._store.database import Database
from atrialab._store.signals import StoredRecord

TIGHT_MS = 20.0
COUNTS = ["labels", "hits", "false", "bounded", "tight"]
ERRORS = ["onset_ms", "peak_ms", "offset_ms"]
OUTCOMES = ["found", "missed", "false"]


@dataclass(frozen=True)
class Scores:
    """`counts` has a row for each labelled lead of a record, and `waves` for each label and each
    false wave. Both give the `record` by its index, and errors as detection minus label.
    """

    counts: pd.DataFrame
    waves: pd.DataFrame

    def by_record(self, records: int) -> dict[str, Array]:
        owner = self.counts["record"].to_numpy(int)
        return {name: np.bincount(owner, self.counts[name], records) for name in COUNTS}


def score(
    db: Database, records: Sequence[StoredRecord], reference: Entry, entries: Sequence[Entry]
) -> list[Scores]:
    """Records for which a method has no result at all are left out; failed ones count as misses."""
    leads = pd.Index(dict.fromkeys([ALL, *(lead for r in records for lead in r.leads)]))
    parts: list[list[Scores]] = [[] for _ in entries]
    for portion in portions(records):
        truth = _Truth(db, records[portion], reference, leads, portion.start)
        for entry, scores in zip(entries, parts, strict=True):
            scores.append(truth.score(entry))
    return [
        Scores(*(pd.concat([getattr(p, n) for p in part]) for n in ("counts", "waves")))
        for part in parts
    ]


def _whole_records(
    records: Sequence[StoredRecord], reference: Entry, owners: IntArray, waves: Waves
) -> tuple[IntArray, Spans]:
    """A method that stands in for labels has looked everywhere: in `all`, or else in each lead."""
    by_lead = set(owners.tolist()) - set(owners[waves.lead == ALL].tolist())
    pairs = [
        (index, lead)
        for index, record in enumerate(records)
        if reference.done(record)
        for lead in (record.leads if index in by_lead else [ALL])
    ]
    spans = Spans(lead=[lead for _, lead in pairs], start=0, stop=np.inf)
    return np.array([index for index, _ in pairs], int), spans


class _Truth:
    """The labels of some records. A group is one lead of one record."""

    def __init__(
        self,
        db: Database,
        records: Sequence[StoredRecord],
        reference: Entry,
        leads: pd.Index,
        first_index: int,
    ) -> None:
        self.db, self.records, self.leads, self.first_index = db, records, leads, first_index
        wave_owners, waves = load(db, Waves, reference, records, kinds=["P"])
        if reference.row.imported:
            owners, spans = load(db, Spans, reference, records)
        else:
            owners, spans = _whole_records(records, reference, wave_owners, waves)
        self.groups, span_group = np.unique(self._code(owners, spans.lead), return_inverse=True)
        self.starts, self.stops = Marks(span_group, spans.start), spans.stop
        self.owner, self.lead = np.divmod(self.groups, len(leads))
        self.fs = np.array([record.fs for record in records])[self.owner]
        group = pd.Index(self.groups).get_indexer(self._code(wave_owners, waves.lead))
        self.labels = Marks(group[group >= 0], waves.peak[group >= 0])
        self.bounds = bounds_of(waves)[group >= 0]

    def score(self, entry: Entry) -> Scores:
        found, bounds = self._detections(entry)
        i, j = match(self.labels, found, MATCH_MS * self.fs / 1000)
        group = self.labels.group
        errors = np.full(self.bounds.shape, np.nan)
        errors[i] = (bounds[j] - self.bounds[i]) * 1000 / self.fs[group[i], None]
        false = within(found, self.starts, self.stops)
        false[j] = False
        hit = np.isfinite(errors[:, 1])
        tight = (np.abs(errors[:, ::2]) <= TIGHT_MS).all(axis=1)
        bounded = np.isfinite(self.bounds).all(axis=1)
        counted = (group, group[hit], found.group[false], group[bounded], group[tight])
        counts = {
            name: np.bincount(members, minlength=len(self.groups))
            for name, members in zip(COUNTS, counted, strict=True)
        }
        outcome = np.concatenate([np.where(hit, 0, 1), np.full(false.sum(), 2)])
        blank = np.full(false.sum(), np.nan)
        waves = {
            "sample": np.concatenate([self.labels.at, found.at[false]]),
            "outcome": pd.Categorical.from_codes(outcome, OUTCOMES),
            **{name: np.concatenate([errors[:, n], blank]) for n, name in enumerate(ERRORS)},
            "duration_ms": np.concatenate(
                [(self.bounds[:, 2] - self.bounds[:, 0]) * 1000 / self.fs[group], blank]
            ),
        }
        ran = np.array([record.id in entry.results for record in self.records])[self.owner]
        every = np.concatenate([group, found.group[false]])
        return Scores(
            self._frame(np.arange(len(self.groups)), counts)[ran],
            self._frame(every, waves)[ran[every]],
        )

    def _detections(self, entry: Entry) -> tuple[Marks, FloatArray]:
        """A labelled lead takes its own waves, else `all`. Labels for `all` can take lead one."""
        first = self.leads.get_indexer([record.leads[0] for record in self.records])
        fallback = np.where(self.lead == 0, first[self.owner], 0)
        codes, waves = self._waves_in(entry, self.lead)
        has_own = np.isin(self.groups, codes)
        if len(more := np.setdiff1d(fallback[~has_own], self.lead)):
            more_codes, more_waves = self._waves_in(entry, more)
            codes, waves = np.concatenate([codes, more_codes]), Waves.concat([waves, more_waves])
        order = np.argsort(codes, kind="stable")
        source = np.where(has_own, self.groups, self.owner * len(self.leads) + fallback)
        low, high = (codes[order].searchsorted(source, side) for side in ("left", "right"))
        sizes = high - low
        group = np.repeat(np.arange(len(sizes)), sizes)
        rows = order[np.arange(len(group)) + (low - (sizes.cumsum() - sizes))[group]]
        return Marks(group, waves.peak[rows]), bounds_of(waves)[rows]

    def _waves_in(self, entry: Entry, leads: IntArray) -> tuple[IntArray, Waves]:
        names = self.leads[np.unique(leads)].tolist()
        owners, waves = load(self.db, Waves, entry, self.records, kinds=["P"], leads=names)
        return self._code(owners, waves.lead), waves

    def _code(self, owners: IntArray, leads: Array) -> IntArray:
        names, index = np.unique(leads, return_inverse=True)
        return np.asarray(owners * len(self.leads) + self.leads.get_indexer(names)[index])

    def _frame(self, group: IntArray, columns: dict[str, Any]) -> pd.DataFrame:
        lead = pd.Categorical.from_codes(self.lead[group], self.leads)
        return pd.DataFrame(
            {"record": self.owner[group] + self.first_index, "lead": lead, **columns}
        )
