"""Bootstrap intervals over records, paired tests, and measures of agreement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from atrialab._data.arrays import Array, FloatArray

RESAMPLES = 2000
SEED = 0
# With fewer records, resampling them says nothing about others.
FEWEST_RECORDS = 5
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. `p` tests a difference against zero."""

    value: float
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan


def share(part: Array, whole: Array) -> Estimate:
    """The pooled percentage, from each record's `part` and `whole`."""
    counts = np.column_stack([part, whole]).astype(float)
    value = float(_percent(counts.sum(axis=0)))
    if len(counts) < FEWEST_RECORDS or np.isnan(value):
        return Estimate(value)
    return Estimate(value, *_interval(value, *(_percent(s) for s in _resampled(counts))))


def difference(first: tuple[Array, Array], second: tuple[Array, Array]) -> Estimate:
    """The first pooled percentage minus the second, on the same records."""

    def statistic(sums: FloatArray) -> FloatArray:
        return _percent(sums[..., :2]) - _percent(sums[..., 2:])

    counts = np.column_stack([*first, *second]).astype(float)
    total = counts.sum(axis=0)
    value = float(statistic(total))
    if len(counts) < FEWEST_RECORDS or np.isnan(value):
        return Estimate(value)
    low, high = _interval(value, *map(statistic, _resampled(counts)))
    # If the methods are alike, it makes no difference which of them had which counts on a record.
    rng, change = np.random.default_rng(SEED), counts[:, [2, 3, 0, 1]] - counts
    swaps = (rng.random((rows, len(counts))) < 0.5 for rows in _blocks(len(counts)))
    null = np.concatenate([statistic(total + swapped @ change) for swapped in swaps])
    as_large = np.count_nonzero(~(np.abs(null) < abs(value) - 1e-9))
    return Estimate(value, low, high, (as_large + 1) / (len(null) + 1))


def holm(p_values: Sequence[float]) -> FloatArray:
    """p values corrected for many comparisons. NaN stays, and does not count."""
    corrected = np.array(p_values, float)
    order = np.argsort(corrected)[: np.isfinite(corrected).sum()]
    scaled = corrected[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected


def kappa(table: Array) -> float:
    """Cohen's, from a square table of counts."""
    total = table.sum()
    chance = table.sum(axis=0) @ table.sum(axis=1) / total**2 if total else 1
    return float((np.trace(table) / total - chance) / (1 - chance)) if chance < 1 else np.nan


def _percent(sums: FloatArray) -> FloatArray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(100 * sums[..., 0] / sums[..., 1])


def _blocks(records: int) -> Iterator[int]:
    rows = max(1, _CELLS_AT_ONCE // records)
    return (min(rows, RESAMPLES - done) for done in range(0, RESAMPLES, rows))


def _resampled(counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The column sums of bootstrap samples, and those with each record left out."""
    rng = np.random.default_rng(SEED)
    kinds, frequency = np.unique(counts, axis=0, return_counts=True)  # far fewer, in a big cohort
    chances = frequency / len(counts)
    sums = [rng.multinomial(len(counts), chances, rows) @ kinds for rows in _blocks(len(kinds))]
    return np.concatenate(sums), counts.sum(axis=0) - counts


def _interval(value: float, samples: FloatArray, left_out: FloatArray) -> tuple[float, float]:
    """Bias-corrected and accelerated (Efron), since a few bad records skew these figures.

    The level is widened by Student's t, which mends most of the undercoverage of small samples.
    """
    from scipy.special import ndtr, ndtri, stdtrit

    samples, left_out = samples[np.isfinite(samples)], left_out[np.isfinite(left_out)]
    if not len(left_out) > 1 or np.ptp(samples) < 1e-9:
        return value, value
    below = np.mean(samples < value - 1e-9) + np.mean(np.abs(samples - value) <= 1e-9) / 2
    bias = ndtri(np.clip(below, 0.01, 0.99))
    pull = left_out.mean() - left_out
    acceleration = (pull**3).sum() / (6 * (pull**2).sum() ** 1.5 + 1e-300)
    count = len(left_out)
    z = bias + np.array([-1, 1]) * stdtrit(count - 1, 0.975) * np.sqrt(count / (count - 1))
    low, high = np.quantile(samples, ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-3)))
    return float(low), float(high)
