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
    """A read-only ECG: a whole short record, or one window of a long one.

    Args:
        signal: (samples, leads), or (samples,) for one lead, with NaN in the gaps.
        fs: The sampling rate in Hz.
        leads: One distinct name a column. The default is ECG, or ECG1, ECG2 and so on.
        calibrated: True if `signal` is in mV, and False if it is in raw counts.
        name: The record's name.
        start: Where this window begins in the whole record, in samples. Positions that a method
            takes and returns count from the window's first sample, so few methods need this.

    Raises:
        InputError: The shape, the rate or the names cannot be right.

    Attributes:
        signal: float32, (samples, leads), in mV if `calibrated`. It holds no NaN: gaps are
            bridged by straight lines, and the core drops whatever a method reports in them.
        missing: bool, (samples, leads), True in the gaps.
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
        """The length in seconds."""
        return len(self) / self.fs

    def samples(self, ms: float) -> int:
        """Turn a time into samples.

        Args:
            ms: The time in milliseconds.

        Returns:
            The nearest whole number of samples, and at least 1.
        """
        return max(1, round(ms * self.fs / 1000))

    def has_lead(self, name: str) -> bool:
        """Say whether `lead(name)` works.

        Args:
            name: A lead's name, such as "II".

        Returns:
            True if the record has the lead, or can derive it.
        """
        return name in self.leads or (name in LIMB_WEIGHTS and len(self._limb_sources()) == 2)

    def lead(self, name: str) -> NDArray[np.float32]:
        """Get one lead. A limb lead is derived from two others if need be.

        Args:
            name: Its name, such as "II".

        Returns:
            Its samples, (samples,), in mV if `calibrated`.

        Raises:
            Skip: The record has no such lead.
        """
        if name in self.leads:
            return self.signal[:, self.leads.index(name)]
        if not self.has_lead(name):
            raise Skip(f"the record has no lead {name}, only {', '.join(self.leads)}")
        sources = self._limb_sources()
        basis = np.array([LIMB_WEIGHTS[source] for source in sources])
        weights = np.linalg.solve(basis.T, LIMB_WEIGHTS[name]).astype(np.float32)
        return np.column_stack([self.lead(source) for source in sources]) @ weights

    def window(self, start: int, stop: int) -> Self:
        """Cut out a stretch.

        Args:
            start: Its first sample.
            stop: The sample after its last one.

        Returns:
            A new record. Its `start` says where it lies in the whole record.
        """
        start = max(start, 0)
        return self._with(slice(start, stop), slice(None), self.leads, self.start + start)

    def select(self, leads: Sequence[str]) -> Self:
        """Keep only some leads.

        Args:
            leads: Their names, in the order wanted.

        Returns:
            A new record.

        Raises:
            Skip: The record lacks one of them.
        """
        if absent := [name for name in leads if name not in self.leads]:
            raise Skip(f"the record has no lead {absent[0]}, only {', '.join(self.leads)}")
        columns = [self.leads.index(name) for name in leads]
        return self._with(slice(None), columns, leads, self.start)

    def fingerprints(self) -> frozenset[str]:
        """Return a short hash of each lead's first ups and downs, whatever its gain or name.

        A trained model keeps these, so that scores on records it has seen can be marked.
        """
        steps = np.sign(np.diff(self.signal[:FINGERPRINT_SAMPLES], axis=0)).T.astype(
            np.int8, order="C"
        )
        lively = [lead for lead in steps if np.count_nonzero(lead) > 64]  # flat leads are all alike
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
