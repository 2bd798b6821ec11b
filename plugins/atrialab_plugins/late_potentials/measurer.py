"""The measurer `late-potentials`."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from atrialab.plugin import (
    Beats,
    Field,
    FloatArray,
    InputError,
    Measurements,
    Measurer,
    Picture,
    Record,
    Skip,
    Wavelet,
    Waves,
)
from atrialab_plugins.late_potentials import classical, pictures, regions
from atrialab_plugins.late_potentials.average import Average, average_beats, pool
from atrialab_plugins.late_potentials.leads import choose_leads

PAST_OFFSET_MS = 15.0  # late potentials outlast the P wave that can be seen


class LatePotentials(Measurer):
    """Atrial late potentials in the signal-averaged P wave: wavelet and classical measures."""

    name: ClassVar[str] = "late-potentials"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = (
        "Ivanko, Design of an adapted wavelet for the detection of atrial late potentials "
        "(in Russian)"
    )
    margin_s: ClassVar[float] = 0.0  # a beat in an overlap would be averaged twice

    wavelet: Wavelet | str = Field(
        default=regions.BUILT_IN,
        description="A stored wavelet, the adapted hodgkin-huxley, gabor, or one of PyWavelets'.",
    )
    match: Literal["frequency", "scale"] = Field(
        default="frequency",
        description="What the wavelet shares with hodgkin-huxley: its band, or the scales' values.",
    )
    finest_ms: float = Field(default=2.07, ge=1, le=100, description="Finest scale of region R4.")
    coarsest_ms: float = Field(
        default=14.63, ge=2, le=200, description="Coarsest scale of region R4."
    )
    region_ms: float = Field(default=80.0, ge=10, le=150, description="Length of region R4.")
    leads: str = Field(
        default="auto",
        min_length=1,
        description="Leads joined by +, as in II+V1; kors to derive X, Y and Z from twelve; "
        "or auto: Frank's, else kors, else all.",
    )
    low_hz: float = Field(
        default=40.0, ge=10, le=150, description="Lower edge of the classical filter."
    )
    high_hz: float = Field(
        default=300.0,
        ge=100,
        le=450,
        description="Its upper edge. The rate must be over twice this.",
    )
    direction: classical.Direction = Field(
        default="zero-phase", description="How the filter runs. Its ringing lengthens the P wave."
    )
    threshold_uv: float = Field(
        default=1.0,
        gt=0,
        le=20,
        description="Bounds the filtered P wave, unless the noise needs more.",
    )
    terminal_ms: float = Field(default=20.0, ge=5, le=60, description="Length of the terminal RMS.")
    min_correlation: float = Field(
        default=0.9, ge=0, lt=1, description="A P wave less like the template is rejected."
    )
    min_beats: int = Field(
        default=30, ge=3, le=300, description="With fewer left, the record is skipped."
    )
    max_noise_uv: float = Field(
        default=1.5, gt=0, le=100, description="With more noise left, the record is skipped."
    )

    @field_validator("wavelet")
    @classmethod
    def _exists(cls, wavelet: Wavelet | str) -> Wavelet | str:
        if isinstance(wavelet, str) and wavelet != regions.BUILT_IN:
            try:
                regions.mother_wavelet(wavelet)
            except InputError:
                raise _unknown(wavelet) from None
        return wavelet

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        if self.finest_ms >= self.coarsest_ms:
            raise InputError("finest_ms must be below coarsest_ms.")
        if self.low_hz >= self.high_hz:
            raise InputError("low_hz must be below high_hz.")
        return self

    def seen(self) -> frozenset[str]:
        return frozenset(Path(__file__).with_name("seen.txt").read_text().split())

    def measure(self, record: Record, beats: Beats, waves: Waves) -> Measurements:
        if record.fs <= 2 * self.high_hz:
            raise Skip(
                f"the rate is too low: {record.fs:g} Hz, where high_hz={self.high_hz:g} "
                f"needs more than {2 * self.high_hz:g} Hz"
            )
        if not record.calibrated:
            raise Skip("the record is in raw counts, and late potentials are judged in µV")
        chosen = choose_leads(record, self.leads)
        average = average_beats(
            chosen, beats, waves, self._band, self.min_correlation, self.min_beats
        )
        if average.noise_uv > self.max_noise_uv:
            raise Skip(
                f"too much noise: {average.noise_uv:.2f} µV is left after averaging "
                f"{average.averaged} beats, above max_noise_uv={self.max_noise_uv:g}"
            )
        return self._describe(average)

    def combine(self, windows: Iterable[Measurements]) -> Measurements:
        """Average the windows' averages, and measure that: noise falls with the whole length."""
        averages = [Average.from_arrays(window.arrays) for window in windows if window.arrays]
        if not averages:
            return Measurements.empty()
        return self._describe(pool(averages, self.min_correlation))

    def explain(self, measurements: Measurements) -> Sequence[Picture]:
        if not measurements.arrays:
            return ()
        wavelet = measurements.text[measurements.name == "wavelet"][0]
        return pictures.draw(measurements.arrays, str(wavelet))

    @property
    def _band(self) -> classical.Band:
        return classical.Band(self.low_hz, self.high_hz, self.direction)

    def _describe(self, average: Average) -> Measurements:
        time_ms = (np.arange(len(average.wave)) - average.middle) * 1000 / average.fs
        filtered, terminal = self._classical(average, time_ms), self._region(average, time_ms)
        quality = Measurements(
            name=["noise", "beats_averaged", "beats_rejected", "leads"],
            value=[average.noise_uv, average.averaged, average.rejected, np.nan],
            unit=["µV", "beats", "beats", ""],
            text=["", "", "", "+".join(average.leads)],
        )
        return Measurements.concat([terminal, filtered, quality]).with_arrays(
            {**average.to_arrays(), "time_ms": time_ms, **filtered.arrays, **terminal.arrays}
        )

    def _region(self, average: Average, time_ms: FloatArray) -> Measurements:
        if isinstance(self.wavelet, str):
            name, wavelet = self.wavelet, regions.mother_wavelet(self.wavelet)
        else:
            name, wavelet = self.wavelet.name or "designed", self.wavelet
        scales = regions.scales_ms(self.finest_ms, self.coarsest_ms)
        coefficients = regions.transform(
            average.atrial, average.fs, wavelet, scales, self.match == "frequency"
        )
        p_offset, qrs_onset = average.ends
        stop = min(p_offset + average.samples(PAST_OFFSET_MS), qrs_onset)
        span = slice(max(stop - average.samples(self.region_ms), 0), stop)
        sigma, area, curve = regions.features(coefficients[: regions.FINE_SCALES, span], average.fs)
        return Measurements(
            name=["region_sigma", "region_area", "wavelet"],
            value=[sigma, area, np.nan],
            unit=["µV·√ms", "µV·√ms·ms", ""],
            text=["", "", name],
        ).with_arrays(
            {
                "scales_ms": scales,
                "scalogram": np.linalg.norm(coefficients, axis=2).astype(np.float32),
                "region_time_ms": time_ms[span],
                "region_curve": curve,
            }
        )

    def _classical(self, average: Average, time_ms: FloatArray) -> Measurements:
        fs, middle = average.fs, average.middle
        magnitude = np.linalg.norm(self._band.apply(average.atrial, fs, middle), axis=1)
        threshold = classical.threshold_uv(average.noise_uv, len(average.leads), self.threshold_uv)
        bounds_ms: FloatArray
        try:
            onset, offset = classical.filtered_bounds(magnitude, fs, middle, threshold)
        except Skip as absent:
            bounds_ms, values, reason = np.empty(0), [np.nan, np.nan], str(absent)
        else:
            terminal = magnitude[offset - average.samples(self.terminal_ms) : offset]
            bounds_ms = time_ms[[onset, offset]]
            values, reason = [float(np.ptp(bounds_ms)), np.sqrt(np.mean(terminal**2))], ""
        return Measurements(
            name=["filtered_duration", "terminal_rms", "filter"],
            value=[*values, np.nan],
            unit=["ms", "µV", ""],
            text=["", "", f"{self.low_hz:g} to {self.high_hz:g} Hz, {self.direction}"],
            reason=[reason, reason, ""],
        ).with_arrays(
            {"filtered_uv": magnitude, "threshold_uv": [threshold], "filtered_bounds_ms": bounds_ms}
        )


def _unknown(name: str) -> InputError:
    import pywt

    nearest = get_close_matches(name, [regions.BUILT_IN, "gabor", *pywt.wavelist()], 1, 0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(
        f"Unknown wavelet {name!r}.{hint} Give {regions.BUILT_IN}, gabor, one of PyWavelets' "
        "or one that `atrialab wavelets` lists."
    )
