"""Bringing channels to one scale and one rate."""

import numpy as np

from atrialab.plugin import Array, Channel, InputError

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "µv": 1e-3, "μv": 1e-3, "nv": 1e-6}


def rescale(values: Array, own: Channel, target: Channel) -> Array:
    """Raw `values` of the channel `own`, as `target` would have stored them."""
    if own == target:
        return values
    factor = target.gain / own.gain
    if (unit := own.unit.lower()) != (target_unit := target.unit.lower()):
        if unit not in _MILLIVOLTS or target_unit not in _MILLIVOLTS:
            raise InputError(
                f"{own.name} changes its unit from {target.unit} to {own.unit}. "
                "Import the segments one by one."
            )
        factor *= _MILLIVOLTS[unit] / _MILLIVOLTS[target_unit]
    return (values.astype(float) - own.baseline) * factor + target.baseline


def upsample(values: Array, own: int, target: int) -> Array:
    """From `own` to `target` samples a frame, by straight lines."""
    if own == target or not len(values):
        return values
    positions = np.arange(len(values) // own * target) * own / target
    result: Array = np.interp(positions, np.arange(len(values)), values)
    return result
