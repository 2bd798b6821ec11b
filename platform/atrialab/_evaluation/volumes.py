"""Many normalised cycles of one record together: volumes, outliers, and the usual cycle."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from atrialab import cycles as analysis
from atrialab._data.arrays import FloatArray
from atrialab._data.methods import Normalised
from atrialab._data.tables import Cycles
from atrialab._errors import InputError, Skip
from atrialab._evaluation.normalised import CycleSource

# About 500 MB of cycles and residuals.
MOST_VALUES = 32_000_000
# The columns of a loop that run across and down in each view.
PLANES = {
    (0, 1): "frontal: left, feet",
    (0, 2): "horizontal: left, back",
    (2, 1): "sagittal: back, feet",
}


@dataclass(frozen=True)
class Gathered:
    """Positions count from the record's start."""

    fs: float
    cycles: Cycles
    normalised: Normalised

    def part(self, residuals: bool) -> FloatArray:
        return part_of(self.normalised, residuals)

    def usual(self) -> tuple[FloatArray, tuple[str, ...]]:
        """The median cycle, (samples, leads), and its leads."""
        _, leads, volume = analysis.stack(self.cycles, self.normalised.values)
        usable = [np.isfinite(lead).any(axis=0).all() for lead in np.moveaxis(volume, 2, 0)]
        own = tuple(lead for lead, good in zip(leads, usable, strict=True) if good)
        return np.nanmedian(volume[:, :, usable], axis=0), own

    def outliers(self) -> pd.DataFrame:
        beats = np.unique(self.cycles.beat)
        return pd.DataFrame(
            {
                "beat": beats,
                "time_s": beats / self.fs,
                "outlier_score": analysis.outlier_scores(self.cycles, self.normalised),
                "cluster": analysis.clusters(self.cycles, self.normalised),
            }
        )


def part_of(normalised: Normalised, residuals: bool) -> FloatArray:
    if not residuals:
        return normalised.values
    if normalised.residuals is None:
        raise Skip("this normaliser has no model, and so no residuals")
    return normalised.residuals


def gather(source: CycleSource, start: int, stop: int) -> Gathered:
    """The beats from `start` up to `stop`, in memory."""
    fs, cycles, parts, size = source.recording.fs, [], [], 0
    for stretch in source.stretches(start, stop):
        size += stretch.normalised.values.size
        if size > MOST_VALUES:
            fitting_s = (stretch.record.start - start) / fs
            raise InputError(
                f"Only about {fitting_s:.0f} s of this record fit into memory at once. Choose a "
                "part with --start-s and --stop-s, or fewer leads."
            )
        cycles.append(stretch.cycles.shifted(stretch.record.start))
        parts.append(stretch.normalised)
    if not parts:
        raise Skip("there is no whole cycle in this part of the record")
    residuals = [part.residuals for part in parts if part.residuals is not None]
    joined = Normalised(
        values=np.concatenate([part.values for part in parts]),
        residuals=np.concatenate(residuals) if residuals else None,
    )
    return Gathered(fs, Cycles.concat(cycles), joined)
