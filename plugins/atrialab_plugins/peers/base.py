"""What the peers share: one call a lead, and making their marks into valid waves."""

import warnings
from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np

from atrialab import AtrialabWarning
from atrialab.plugin import Beats, Detector, Field, FloatArray, Record, Skip, Waves

# By kind of wave: rows of onset, peak and offset, NaN where the peer gives none.
Marks = dict[str, FloatArray]


class Peer(Detector):
    """A single-lead delineator that finds its own beats."""

    needs_beats: ClassVar[bool] = False

    leads: Literal["all", "first"] = Field(
        default="all", description="Delineate every lead, each on its own, or only the first."
    )

    @abstractmethod
    def delineate(self, lead: FloatArray, fs: float) -> Marks:
        """Call the package on one lead."""

    def detect(self, record: Record, beats: Beats) -> Waves:
        chosen = record.leads if self.leads == "all" else record.leads[:1]
        live = [name for name in chosen if len(record) and np.ptp(record.lead(name)) > 0]
        found, failures = [], []
        for name in live:
            try:
                # The peers warn of every beat that they cannot delineate.
                with warnings.catch_warnings(action="ignore"):
                    marks = self.delineate(record.lead(name).astype(float), record.fs)
            except (ArithmeticError, LookupError, NameError, TypeError, ValueError) as error:
                # So they fail on leads with few beats. That must not cost the other leads.
                failures.append(f"{self.name} failed on lead {name}: {error!r}")
            else:
                found += [valid_waves(marks[kind], kind, name, len(record)) for kind in marks]
        if failures and len(failures) == len(live):
            raise Skip(failures[0])
        for failure in failures:
            warnings.warn(f"{record.name}: {failure}", AtrialabWarning, stacklevel=2)
        return Waves.concat(found)


def valid_waves(marks: FloatArray, kind: str, lead: str, samples: int) -> Waves:
    """One wave a peak, in time order. A bound on the wrong side of its peak becomes unknown."""
    marks = np.where((marks >= 0) & (marks <= samples - 1), marks, np.nan)
    marks = marks[np.isfinite(marks[:, 1])]
    onset, peak, offset = marks[np.unique(marks[:, 1], return_index=True)[1]].T
    return Waves(
        kind=kind,
        lead=lead,
        onset=np.where(onset <= peak, onset, np.nan),
        peak=peak,
        offset=np.where(offset >= peak, offset, np.nan),
    )
