"""The `p-indices` measurer and its parameters."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np

from atrialab.plugin import (
    Beats,
    Curve,
    Field,
    Measurements,
    Measurer,
    Picture,
    Record,
    Skip,
    Waves,
)
from atrialab_plugins.indices import combining, measuring

SHOWN_MS = 30.0  # of a median wave beyond its bounds; more would let the QRS set the scale


class PIndices(Measurer):
    """The clinical P-wave indices, for each beat and for the record.

    Duration, PR interval, dispersion, amplitude, area, frontal axis, terminal force in V1,
    interatrial block, and the share of beats with a P wave. An index that cannot be measured is
    absent, with the reason.
    """

    name: ClassVar[str] = "p-indices"
    version: ClassVar[str] = "1"

    block_ms: float = Field(
        120.0, ge=80, le=200, description="The P duration from which there is interatrial block."
    )

    def measure(self, record: Record, beats: Beats, waves: Waves) -> Measurements:
        if not len(beats):
            raise Skip("no beat was found")
        return measuring.measure(record, beats, waves, self.block_ms)

    def combine(self, windows: Iterable[Measurements]) -> Measurements:
        return combining.combine(windows)

    def explain(self, measurements: Measurements) -> Sequence[Picture]:
        """The median P wave of each lead, with the bounds over all leads."""
        arrays = measurements.arrays
        if "median_p" not in arrays:
            return ()
        time_ms, (onset, offset) = arrays["time_ms"], arrays["bounds_ms"]
        shown = (time_ms >= onset - SHOWN_MS) & (time_ms <= offset + SHOWN_MS / 3)
        return [
            Picture(
                title=str(lead),
                x_label="Time from the P wave's middle (ms)",
                y_label=str(arrays["unit"][0]),
                curves=[
                    Curve("Median P wave", time_ms[shown], wave[shown]),
                    Curve("Onset and offset", arrays["bounds_ms"], np.zeros(2), "dots"),
                ],
            )
            for lead, wave in zip(arrays["leads"], arrays["median_p"].T, strict=True)
        ]
