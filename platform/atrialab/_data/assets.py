"""Models and wavelets: made once, kept in the store by name, and named in specs."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from atrialab._data.arrays import Array, FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """Trained `weights` for `method`, and the fingerprints of the records that it has `seen`."""

    name: str
    method: str
    weights: bytes = field(repr=False)
    seen: frozenset[str] = field(default=frozenset(), repr=False)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.weights).hexdigest()


@dataclass(frozen=True, eq=False, kw_only=True)
class Wavelet:
    """A mother wavelet: `values` sampled evenly over `support`, both ends included.

    A designed wavelet also has the `pattern` it was fitted to, on the same grid, its
    `correlation` with that pattern, and its `admissibility` constant.
    """

    values: Array = field(repr=False)
    support: tuple[float, float] = (0.0, 1.0)
    name: str = ""
    pattern: FloatArray | None = field(default=None, repr=False)
    correlation: float | None = None
    admissibility: float | None = None

    @property
    def times(self) -> FloatArray:
        return np.linspace(*self.support, len(self.values))

    @cached_property
    def digest(self) -> str:
        content = np.concatenate([self.support, self.values]).astype("<c16")
        return hashlib.sha256(content.tobytes()).hexdigest()
