"""Array types, and where a mask is True."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
TextArray = NDArray[np.str_]


def true_runs(mask: BoolArray) -> IntArray:
    """Find the stretches in which a mask is True.

    Args:
        mask: (samples,).

    Returns:
        (stretches, 2): the first sample of each, and the one after its last.
    """
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
