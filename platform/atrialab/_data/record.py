"""An ECG in memory: a whole short record, or one window of a long one."""

import hashlib
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from atrialab._data.arrays import BoolArray
from atrialab._data.leads import LIMB_WEIGHTS
from atrialab._errors import InputError, Skip

FINGERPRINT_SAMPLES = 2048


class Record:
    """A read-only ECG.

    Attributes:
        signal: float32, (samples, leads), in mV if `calibrated`. It holds no NaN: gaps are
            bridged by straight lines, and the core drops whatever a method reports in them.
        missing: bool, (samples, leads), True in the gaps.
        fs: sampling rate in Hz.
        leads: one distinct name a column.
        calibrated: False if the file gave raw counts, so that amplitudes have no unit.
        name: the record's name.
        start: where this window begins in the whole record, in samples. Positions that a method
            takes and returns count from the window's first sample, so few methods need this.
    """

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        leads: Sequence[str] | None = None,
        *,
        calibrated: bool = True,
        name: str = "signal",
        start: int = 0,
    ) -> None:
        values = np.array(signal, dtype=np.float32, order="C")
        if values.ndim == 1:
            values = values[:, None]
        if values.ndim != 2:
            raise InputError(f"A signal has the shape (samples[, leads]), not {values.shape}.")
        if not (np.isfinite(fs) and fs > 0):
            raise InputError(f"The sampling rate must be a positive number of Hz, not {fs}.")
        self.leads = tuple(leads) if leads is not None else numbered_leads(values.shape[1])
        if not len(self.leads) == len(set(self.leads)) == values.shape[1]:
            raise InputError(f"{values.shape[1]} leads need as many distinct names: {self.leads}.")
        self.missing: BoolArray = ~np.isfinite(values)
        if self.missing.any():
            _bridge_gaps(values, self.missing)
        values.flags.writeable = self.missing.flags.writeable = False
        self.signal: NDArray[np.float32] = values
        self.fs = float(fs)
        self.calibrated = calibrated
        self.name = name
        self.start = start

    def __len__(self) -> int:
        return len(self.signal)

    def __repr__(self) -> str:
        return f"<Record {self.name}: {', '.join(self.leads)}; {self.fs:g} Hz; {len(self)} samples>"

    @property
    def duration_s(self) -> float:
        return len(self) / self.fs

    def samples(self, ms: float) -> int:
        """The number of samples in `ms` milliseconds, at least 1."""
        return max(1, round(ms * self.fs / 1000))

    def has_lead(self, name: str) -> bool:
        """Whether `lead(name)` works."""
        return name in self.leads or (name in LIMB_WEIGHTS and len(self._limb_sources()) == 2)

    def lead(self, name: str) -> NDArray[np.float32]:
        """One lead, (samples,). A limb lead is derived from two others if need be."""
        if name in self.leads:
            return self.signal[:, self.leads.index(name)]
        if not self.has_lead(name):
            raise Skip(f"the record has no lead {name}, only {', '.join(self.leads)}")
        sources = self._limb_sources()
        basis = np.array([LIMB_WEIGHTS[source] for source in sources])
        weights = np.linalg.solve(basis.T, LIMB_WEIGHTS[name]).astype(np.float32)
        return np.column_stack([self.lead(source) for source in sources]) @ weights

    def window(self, start: int, stop: int) -> Self:
        """The samples from `start` up to `stop`."""
        start = max(start, 0)
        return self._with(slice(start, stop), slice(None), self.leads, self.start + start)

    def select(self, leads: Sequence[str]) -> Self:
        """Only the given leads, in the given order."""
        if absent := [name for name in leads if name not in self.leads]:
            raise Skip(f"the record has no lead {absent[0]}, only {', '.join(self.leads)}")
        columns = [self.leads.index(name) for name in leads]
        return self._with(slice(None), columns, leads, self.start)

    def fingerprints(self) -> frozenset[str]:
        """A short hash of each lead's first ups and downs, whatever its gain, unit or name.

        A trained model keeps these, so that scores on records it has seen can be marked.
        """
        steps = np.sign(np.diff(self.signal[:FINGERPRINT_SAMPLES], axis=0)).astype(np.int8).T
        lively = steps[np.count_nonzero(steps, axis=1) > 64]  # flat leads are all alike
        return frozenset(hashlib.sha256(lead.tobytes()).hexdigest()[:12] for lead in lively)

    def _limb_sources(self) -> list[str]:
        return [name for name in LIMB_WEIGHTS if name in self.leads][:2]

    def _with(self, rows: slice, columns: Any, leads: Sequence[str], start: int) -> Self:
        values = np.where(self.missing[rows, columns], np.nan, self.signal[rows, columns])
        return type(self)(
            values, self.fs, leads, calibrated=self.calibrated, name=self.name, start=start
        )


def numbered_leads(count: int) -> tuple[str, ...]:
    """Names for leads that have none."""
    return ("ECG",) if count == 1 else tuple(f"ECG{n + 1}" for n in range(count))


def _bridge_gaps(values: NDArray[np.float32], missing: BoolArray) -> None:
    for column in np.flatnonzero(missing.any(axis=0)):
        gaps, known = np.flatnonzero(missing[:, column]), np.flatnonzero(~missing[:, column])
        values[gaps, column] = np.interp(gaps, known, values[known, column]) if len(known) else 0
