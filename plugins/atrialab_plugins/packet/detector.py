"""The `packet` detector: its parameters, and its steps in order."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from atrialab import dsp
from atrialab.plugin import ALL, Beats, Detector, Field, FloatArray, Record, Waves
from atrialab_plugins.packet import cleaning, cycles, delineation, nodes, presence

# Level 8 at 250 Hz has the nodes of the paper's level 10 at 1000 Hz, 0.49 Hz wide.
WORKING_HZ = 250.0
LEVEL = 8
SEARCH_MS = 400.0  # before the QRS onset
POLARITY_BIAS = 1.0


class Packet(Detector):
    """P waves between the minima of the 3 to 12 Hz band of a db4 wavelet packet tree."""

    name: ClassVar[str] = "packet"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = (
        "Bai, Wang, Yi, Zhou: An electrocardiographic P wave extraction algorithm. "
        "Chinese Journal of Medical Physics, 2013."
    )

    low_hz: float = Field(3.0, ge=0.5, le=10, description="Lower edge of the P wave's band.")
    high_hz: float = Field(12.0, ge=4, le=40, description="Upper edge of the P wave's band.")
    cleaning: Literal["filters", "paper"] = Field(
        "filters",
        description="A high-pass and notches at 50 and 60 Hz, or the paper's four nodes.",
    )
    all_shifts: bool = Field(
        True, description="Average the band over all shifts of the cycle. The paper does not."
    )
    bound_level: float = Field(
        0.15,
        ge=0,
        le=0.9,
        description="Where the bounds lie between the band's minima (0, as in the paper) "
        "and its peak (1).",
    )
    min_similarity: float = Field(
        0.4,
        ge=-2,
        le=1,
        description="How well a P wave must repeat in neighbouring beats. -2 accepts anything.",
    )
    min_height: float = Field(
        0.005, ge=0, le=1, description="Least height of the band's peak, as a share of the QRS's."
    )

    @model_validator(mode="after")
    def _band_has_width(self) -> Self:
        if self.high_hz < self.low_hz + 1:
            raise ValueError("high_hz must be at least 1 Hz above low_hz")
        return self

    def detect(self, record: Record, beats: Beats) -> Waves:
        if not len(beats) or record.duration_s < SEARCH_MS / 1000:
            return Waves.empty()
        signal, fs = self._clean(record)
        marks = np.rint(beats.sample * fs / record.fs).astype(int)
        onsets = cycles.qrs_onsets(signal, fs, marks)
        if not len(onsets):
            return Waves.empty()
        cut = cycles.before_qrs(signal, fs, onsets, round(SEARCH_MS * fs / 1000))
        band = self._band(cut.values, fs)
        band = np.concatenate([band], axis=2)

        near = presence.neighbours(len(onsets))
        alike = presence.similarity(band * cut.inside[..., None], near)
        present = presence.repeats(alike, near, cycles.intervals(onsets, fs), self.min_similarity)
        typical = presence.typical(band, near, alike)
        shape = presence.typical(cut.values, near, alike)

        centre = delineation.common_peak(np.abs(typical) * (typical * shape > 0), cut.inside, fs)
        direction = typical[np.arange(len(centre)), centre]
        size = np.linalg.norm(direction, axis=1)
        present &= size > self.min_height * np.linalg.norm(cut.qrs_height, axis=1)
        leads = record.leads
        if len(leads) > 1:
            leads = (*leads, ALL)
            band, typical = (np.dstack([x, x @ direction[..., None]]) for x in (band, typical))

        reach = round(delineation.LEAD_REACH_MS * fs / 1000)
        peak = delineation.highest_near(np.abs(typical), centre[:, None], reach)
        polarity = np.sign(delineation.at(typical, peak))
        upright = band * polarity[:, None]
        peak = delineation.highest_near(upright, peak, round(delineation.OWN_REACH_MS * fs / 1000))
        onset = peak - delineation.reach_to_minimum(upright, peak, -1, self.bound_level, fs)
        offset = peak + delineation.reach_to_minimum(upright, peak, 1, self.bound_level, fs)
        offset = np.minimum(offset, band.shape[1] - 0.5)
        points = (np.stack([onset, peak, offset]) + cut.starts[:, None]) * record.fs / fs
        keep = (
            present[:, None] & (polarity != 0) & (points[0] >= 0) & (points[2] <= len(record) - 1)
        )
        column, beat = np.nonzero(keep.T)
        onset, peak_at, offset = points[:, beat, column]
        return Waves(onset=onset, peak=peak_at, offset=offset, lead=np.array(leads)[column])

    def _clean(self, record: Record) -> tuple[FloatArray, float]:
        signal = record.signal.astype(float)
        signal -= np.median(signal, axis=0)
        clean = (
            cleaning.clean_as_printed if self.cleaning == "paper" else cleaning.clean_with_filters
        )
        return dsp.resample(clean(signal, record.fs), record.fs, WORKING_HZ)

    def _band(self, stretches: FloatArray, fs: float) -> FloatArray:
        chosen = nodes.nodes_between(self.low_hz, self.high_hz, fs, LEVEL)
        length = stretches.shape[1]
        return nodes.band_matrix(LEVEL, chosen, self.all_shifts)[:length, :length] @ stretches
