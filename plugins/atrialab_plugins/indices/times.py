"""The indices that are read from the marks: duration, PR interval and dispersion."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atrialab.plugin import BoolArray, FloatArray
from atrialab_plugins.indices.marks import Marks, median
from atrialab_plugins.indices.rows import Index

DISPERSION_LEADS = 8
LEAST_MARKED = 0.5  # of the best-marked lead's beats, for a lead to count towards the record
UNSTEADY_PR_MS = 80.0  # between the quartiles

DISSOCIATED = "the P waves keep no steady distance to the QRS"


@dataclass(frozen=True)
class Times:
    """Marks in ms from the middle of each beat's P wave, (beats, leads + 1). NaN is none."""

    onsets: FloatArray
    offsets: FloatArray
    qrs_onsets: FloatArray
    lengths: FloatArray  # without the column `all`

    @classmethod
    def of(cls, marks: Marks, chosen: BoolArray, fs: float) -> Self:
        onsets, offsets, qrs_onsets = (
            (table - marks.middle[:, None])[chosen] * 1000 / fs
            for table in (marks.onsets, marks.offsets, marks.qrs_onsets)
        )
        return cls(onsets, offsets, qrs_onsets, (offsets - onsets)[:, :-1])

    def typical(self) -> Self:
        """One beat made of each lead's median marks.

        The earliest of twelve marks is early by their scatter alone. Taking the median over the
        beats first keeps that scatter out of the record's indices.
        """
        return type(self)(*map(_usual, vars(self).values()))

    @property
    def onset(self) -> FloatArray:
        return np.asarray(np.fmin.reduce(self.onsets, axis=1))

    @property
    def offset(self) -> FloatArray:
        return np.asarray(np.fmax.reduce(self.offsets, axis=1))

    @property
    def qrs_onset(self) -> FloatArray:
        return np.asarray(np.fmin.reduce(self.qrs_onsets, axis=1))

    @property
    def duration(self) -> FloatArray:
        return self.offset - self.onset

    @property
    def steady(self) -> bool:
        """Whether one PR interval can stand for all beats."""
        pr = self.qrs_onset - self.onset
        pr = pr[np.isfinite(pr)]
        return not len(pr) or bool(np.ptp(np.quantile(pr, (0.25, 0.75))) <= UNSTEADY_PR_MS)

    def overall(self, steady: bool = True) -> list[Index]:
        spread = np.fmax.reduce(self.lengths, axis=1) - np.fmin.reduce(self.lengths, axis=1)
        spread[np.isfinite(self.lengths).sum(axis=1) < DISPERSION_LEADS] = np.nan
        pr = self.qrs_onset - self.onset
        no_pr = "no QRS onset was found" if steady else DISSOCIATED
        return [
            Index("p_duration", self.duration),
            Index("pr_interval", np.where((pr > 0) & steady, pr, np.nan), no_pr),
            Index("p_dispersion", spread, f"it needs bounds in {DISPERSION_LEADS} or more leads"),
        ]

    def by_lead(self, leads: tuple[str, ...]) -> list[Index]:
        reason = "too few P waves of the lead have bounds of their own"
        if len(leads) == 1:  # a lone lead's waves may be marked as `all`
            return [Index("p_duration", self.duration, reason, leads[0])]
        return [
            Index("p_duration", lengths, reason, lead)
            for lead, lengths in zip(leads, self.lengths.T, strict=True)
        ]


def _usual(table: FloatArray) -> FloatArray:
    marked = np.isfinite(table).sum(axis=0)
    return np.where(marked >= LEAST_MARKED * marked.max(), median(table), np.nan)[None]
