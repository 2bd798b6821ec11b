"""The baseline: fibrillation from the RR intervals alone."""

from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atrialab.plugin import (
    Beats,
    BoolArray,
    Field,
    FloatArray,
    Record,
    Rhythm,
    RhythmClassifier,
    Waves,
)
from atrialab_plugins.rhythm import episodes

WINDOW_BEATS = 8  # the paper's N
DIFFERENT_S = 0.03  # its γ
LEAST_BIGEMINY_MEASURE = 2e-4  # its δ
EARLY = 0.85  # of the median interval nearby


class RrIrregularity(RhythmClassifier):
    """Fibrillation from the irregularity of the RR intervals, as a baseline for `atrial`.

    It never looks at the signal. So it finds no flutter and no ventricular beat, and it calls a
    stretch noise only where there are no beats.

    It departs from the paper in three ways. The averagers start from the mean of their series,
    and windows at the start of a record are moved inwards, so that ten seconds are enough. The
    paper has no beat types; here a beat outside fibrillation is "A" if it comes 15% early.
    """

    name: ClassVar[str] = "rr"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = (
        "Petrėnas, Marozas, Sörnmo (2015): Low-complexity detection of atrial fibrillation in "
        "continuous long-term monitoring. Computers in Biology and Medicine 65, 184-191. "
        "doi:10.1016/j.compbiomed.2015.01.019"
    )
    # The averagers remember about 50 beats.
    margin_s: ClassVar[float] = 60.0

    smoothing: float = Field(
        0.02, gt=0, le=1, description="The paper's α. A larger value finds shorter episodes."
    )
    threshold: float = Field(
        0.725, gt=0, description="The paper's η: the irregularity above which it is fibrillation."
    )

    def classify(self, record: Record, beats: Beats, waves: Waves) -> Rhythm:
        """Name the rhythm from `beats` alone. See `RhythmClassifier.classify`."""
        labels, types = np.full(len(beats), episodes.NOISE), np.full(len(beats), "Q")
        if len(beats) > 1:
            rr_s = np.diff(beats.sample) / record.fs
            # The first beat has no interval before it, and goes with the second.
            fibrillating = self._fibrillating(rr_s)
            fibrillating = np.append(fibrillating[0], fibrillating)
            early = np.append(False, rr_s < EARLY * np.median(_windows(rr_s), axis=1))
            labels = np.where(fibrillating, episodes.FIBRILLATION, episodes.SINUS)
            types = np.where(early & ~fibrillating, "A", "N")
        return Rhythm(episodes.covering(record, beats.sample, labels), Beats(beats.sample, types))

    def _fibrillating(self, rr_s: FloatArray) -> BoolArray:
        without_ectopics = np.median(sliding_window_view(np.pad(rr_s, 1, "reflect"), 3), axis=1)
        raw, filtered = _windows(rr_s), _windows(without_ectopics)

        size = filtered.shape[1]
        different = np.abs(filtered[:, :, None] - filtered[:, None, :]) > DIFFERENT_S
        share_different = different.sum(axis=(1, 2)) / max(1, size * (size - 1))
        irregularity = self._trend(share_different) / self._trend(rr_s)

        # In bigeminy and in a regular rhythm, the median filter leaves the sum as it is.
        bigeminy_measure = self._trend((filtered.sum(axis=1) / raw.sum(axis=1) - 1) ** 2)
        fused = np.where(bigeminy_measure >= LEAST_BIGEMINY_MEASURE, irregularity, bigeminy_measure)
        return fused > self.threshold

    def _trend(self, series: FloatArray) -> FloatArray:
        """An exponential averager, forward and backward."""
        from scipy.signal import lfilter

        mean, averager = series.mean(), ([self.smoothing], [1, self.smoothing - 1])
        forward = lfilter(*averager, series - mean)
        return np.asarray(mean + lfilter(*averager, forward[::-1])[::-1])


def _windows(series: FloatArray) -> FloatArray:
    """For each value, the window that ends with it: (values, at most `WINDOW_BEATS`)."""
    size = min(WINDOW_BEATS, len(series))
    return sliding_window_view(series, size)[np.maximum(np.arange(len(series)) - size + 1, 0)]
