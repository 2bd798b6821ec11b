"""Ivanko's adapted wavelets: the least-squares fit to a pattern, with zero mean and zero ends."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial.legendre import legvander
from pydantic import model_validator

from atrialab.plugin import Designer, Field, FloatArray, InputError, Wavelet

FEWEST_SAMPLES, MOST_SAMPLES = 8, 100_000
GRID_SAMPLES = 256  # a shorter pattern is interpolated to at least this many
NEGLIGIBLE = 1e-6  # a fit this much smaller than its pattern is rounding error
SPECTRUM_PADDING = 32  # frequencies to a cycle per support, for the admissibility integral


class _Adapted(Designer):
    """What both designers share: all but the family of functions that is fitted."""

    citation: ClassVar[str] = (
        "Ivanko, Design of an adapted wavelet for the detection of atrial late potentials "
        "(in Russian)"
    )

    smoothness: int = Field(
        default=0,
        ge=0,
        le=4,
        description="Derivatives that are zero at both ends, besides the value.",
    )
    moments: int = Field(
        default=1,
        ge=1,
        le=6,
        description="Vanishing moments: 1 ignores a signal's level, 2 its slope too, and so on.",
    )

    def design(self, pattern: FloatArray) -> Wavelet:
        pattern = _on_fine_grid(_checked(pattern))
        shape = pattern / np.abs(pattern).max()  # so that no unit overflows when squared
        shape -= shape.mean()
        position = np.linspace(-1, 1, len(shape))
        trends = legvander(position, self.moments - 1)
        fit = self._fit(shape, position, trends)
        if np.linalg.norm(fit) < NEGLIGIBLE * np.linalg.norm(shape):
            raise InputError(
                "Nothing of the pattern is left under the wavelet's constraints. "
                "Choose a pattern with a wave between its ends, a higher degree or fewer moments."
            )
        values = fit / np.sqrt(np.trapezoid(fit**2, dx=1 / (len(fit) - 1)))
        return Wavelet(
            values=values,
            pattern=pattern,
            correlation=float(np.corrcoef(values, shape)[0, 1]),
            admissibility=admissibility(values),
        )

    @abstractmethod
    def _fit(self, shape: FloatArray, position: FloatArray, trends: FloatArray) -> FloatArray:
        """The nearest function to `shape` that ends in zeros and is orthogonal to `trends`."""


class Polynomial(_Adapted):
    """The polynomial nearest to the pattern that has zero mean and zero ends. It smooths."""

    name: ClassVar[str] = "polynomial"
    version: ClassVar[str] = "1"

    degree: int = Field(default=10, ge=3, le=60, description="Degree of the polynomial.")

    @model_validator(mode="after")
    def _leaves_freedom(self) -> Self:
        lowest = 2 * (self.smoothness + 1) + self.moments
        if self.degree < lowest:
            raise InputError(
                f"smoothness={self.smoothness} and moments={self.moments} need "
                f"a degree of {lowest} or more, not {self.degree}."
            )
        return self

    def _fit(self, shape: FloatArray, position: FloatArray, trends: FloatArray) -> FloatArray:
        roots = self.smoothness + 1  # at each end
        ends = (1 - position[:, None] ** 2) ** roots
        basis = np.linalg.qr(ends * legvander(position, self.degree - 2 * roots)).Q
        forbidden = np.linalg.qr(basis.T @ trends).Q
        weights = basis.T @ shape
        fit: FloatArray = basis @ (weights - forbidden @ (forbidden.T @ weights))
        fit[[0, -1]] = 0  # exactly
        return fit


class Projection(_Adapted):
    """The pattern's own samples, moved to zero mean and zero ends. It keeps every detail."""

    name: ClassVar[str] = "projection"
    version: ClassVar[str] = "1"

    taper: float = Field(
        default=0.05,
        ge=0,
        le=0.5,
        description="Share of the support over which each end fades out; 0 zeroes one sample.",
    )

    @model_validator(mode="after")
    def _has_room_to_fade(self) -> Self:
        if self.smoothness and not self.taper:
            raise InputError("Smooth ends need a taper above 0.")
        return self

    def _fit(self, shape: FloatArray, position: FloatArray, trends: FloatArray) -> FloatArray:
        from scipy.special import betainc

        from_end = (1 - np.abs(position)) / 2
        ramp = np.minimum(from_end / self.taper, 1) if self.taper else np.sign(from_end)
        # The polynomial step from 0 to 1 whose first `smoothness` derivatives vanish at both.
        fade = betainc(self.smoothness + 1, self.smoothness + 1, ramp)
        faded = fade[:, None] * trends
        trend = trends @ np.linalg.solve(faded.T @ trends, faded.T @ shape)
        return np.asarray(fade * (shape - trend))


def admissibility(values: FloatArray) -> float:
    """`∫ |Ψ(ω)|² / |ω| dω` over all ω, for a real wavelet of zero mean sampled on [0, 1]."""
    from scipy.fft import next_fast_len, rfft

    size = next_fast_len(SPECTRUM_PADDING * len(values), real=True)
    power = np.abs(rfft(values, size)[1:] / (len(values) - 1)) ** 2
    return float(2 * np.sum(power / np.arange(1, len(power) + 1)))  # dω / ω is 1 / index


def _checked(pattern: FloatArray) -> FloatArray:
    values = np.asarray(pattern)
    if values.dtype.kind not in "biuf" or values.ndim != 1:
        raise InputError(
            f"A pattern is one column of real numbers, not {values.dtype} of the shape "
            f"{values.shape}. Choose one column or lead."
        )
    if not FEWEST_SAMPLES <= len(values) <= MOST_SAMPLES:
        raise InputError(
            f"The pattern has {len(values)} samples. "
            f"Choose a span of {FEWEST_SAMPLES} to {MOST_SAMPLES:,}."
        )
    values = values.astype(float)
    if not np.isfinite(values).all():
        raise InputError("The pattern has missing or infinite values. Choose a span without gaps.")
    if np.allclose(values, values[0], rtol=1e-12, atol=np.finfo(float).tiny):
        raise InputError("The pattern is constant. Choose a span that holds a wave.")
    return values


def _on_fine_grid(pattern: FloatArray) -> FloatArray:
    """The pattern with evenly many points between its samples, and no new extrema."""
    from scipy.interpolate import pchip_interpolate

    steps = len(pattern) - 1
    factor = -(-(GRID_SAMPLES - 1) // steps)
    if factor == 1:
        return pattern
    size, grid = np.abs(pattern).max(), np.linspace(0, steps, steps * factor + 1)
    with np.errstate(over="ignore"):  # the harmonic mean of slopes that are all but zero
        return np.asarray(size * pchip_interpolate(np.arange(steps + 1), pattern / size, grid))
