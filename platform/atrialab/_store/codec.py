"""Lossless compression of signal chunks, and of named arrays. Nothing is pickled.

A chunk of whole numbers, or of decimals with few places, is stored as the steps between its
samples, less what the first two leads predict. Other chunks are stored as floats. Either way
the bytes of equal weight are gathered, and Zstandard packs them.
"""

import io
import struct
from collections.abc import Mapping

import numpy as np
import zstandard

from atrialab._data.arrays import Array

_HEADER = struct.Struct("<BIHB")  # layout, samples, leads, decimal places
_FLOAT64, _FLOAT32, _STEPS16, _STEPS32 = range(4)
_WIDTHS = {_FLOAT64: "<f8", _FLOAT32: "<f4", _STEPS16: "<u2", _STEPS32: "<u4"}
_MAX_COUNT = 2**24  # leaves room for steps and predictions in 32 bits
_MAX_PLACES = 6
_MAX_HALVES = 4
_PROBE = 512


def canonical(raw: Array) -> Array:
    """One form for equal values, whatever type a reader gave them: this is what is hashed."""
    if raw.dtype.kind not in "iu" or raw.min() < -32768 or raw.max() > 32767:
        raw = np.where(np.isfinite(raw), raw + 0.0, np.nan).astype(np.float64, copy=False)
        if not (np.abs(raw).max() <= 32768 and raw.max() < 32768 and (raw == np.rint(raw)).all()):
            return np.ascontiguousarray(raw, "<f8")
    return np.ascontiguousarray(raw, "<i2")


def encode_chunk(values: Array) -> bytes:
    """`values` is canonical, (samples, leads)."""
    leads = np.ascontiguousarray(values.T)
    whole = _as_whole_numbers(leads)
    if whole is None:
        with np.errstate(over="ignore"):
            single = np.array_equal(leads, leads.astype(np.float32), equal_nan=True)
        layout, places, body = _FLOAT32 if single else _FLOAT64, 0, b""
    else:
        counts, places, gaps = whole
        steps = np.diff(counts, axis=1, prepend=np.int32(0))
        halves = _predictor(steps)
        _predict(steps, halves, -1)
        leads = (steps << 1) ^ (steps >> 31)  # small steps of either sign become small numbers
        layout = _STEPS16 if leads.max() < 2**16 else _STEPS32
        body = halves.tobytes() + gaps
    planes = leads.astype(_WIDTHS[layout]).view(np.uint8).reshape(*leads.shape, -1)
    body = planes.transpose(2, 0, 1).tobytes() + body
    return _HEADER.pack(layout, *values.shape, places) + _compress(body)


def decode_chunk(data: bytes) -> Array:
    """(samples, leads): integers where all are whole, else floats with NaN for the gaps."""
    layout, samples, leads, places = _HEADER.unpack_from(data)
    body = np.frombuffer(zstandard.decompress(data[_HEADER.size :]), np.uint8)
    width = np.dtype(_WIDTHS[layout]).itemsize
    planes, rest = np.split(body, [width * leads * samples])
    gathered = np.empty((leads * samples, width), np.uint8)
    for byte, plane in enumerate(planes.reshape(width, -1)):
        gathered[:, byte] = plane
    values = gathered.view(_WIDTHS[layout]).reshape(leads, samples)
    if layout in (_FLOAT64, _FLOAT32):
        return values.T
    folded = values.astype(np.int32)
    steps = (folded >> 1) ^ -(folded & 1)
    _predict(steps, rest[: 2 * leads].view(np.int8).reshape(leads, 2), +1)
    counts: Array = np.cumsum(steps, axis=1, dtype=np.int32)
    gaps = rest[2 * leads :]
    if places or len(gaps):
        counts = counts / 10.0**places
    if len(gaps):
        counts[np.unpackbits(gaps, count=counts.size).reshape(counts.shape) > 0] = np.nan
    return counts.T


def pack_arrays(arrays: Mapping[str, Array]) -> bytes:
    """A series of .npy files: the names, then each array."""
    buffer = io.BytesIO()
    for array in (np.array(list(arrays), str), *arrays.values()):
        np.save(buffer, array, allow_pickle=False)
    return _compress(buffer.getvalue())


def unpack_arrays(data: bytes) -> dict[str, Array]:
    buffer = io.BytesIO(zstandard.decompress(data))
    names = np.load(buffer, allow_pickle=False).tolist()
    return {name: np.load(buffer, allow_pickle=False) for name in names}


def _compress(data: bytes) -> bytes:
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(data)


def _as_whole_numbers(values: Array) -> tuple[Array, int, bytes] | None:
    """The counts, their decimal places and the packed mask of gaps, if that loses nothing."""
    if values.dtype.kind == "i":
        return values.astype(np.int32), 0, b""
    gaps = np.isnan(values)
    known = np.where(gaps, 0.0, values)
    largest = np.abs(known).max()
    for places in range(_MAX_PLACES + 1):
        scale = 10.0**places
        if largest >= _MAX_COUNT / scale:
            break
        if all(np.array_equal(np.rint(v * scale) / scale, v) for v in (known[:, :_PROBE], known)):
            mask = np.packbits(gaps).tobytes() if gaps.any() else b""
            return np.rint(known * scale).astype(np.int32), places, mask
    return None


def _predictor(steps: Array) -> Array:
    """For each lead, the weights of the first two in halves: all that the limb leads need."""
    halves = np.zeros((len(steps), 2), np.int8)
    probe = steps[:, 1 :: max(1, steps.shape[1] // _PROBE)].astype(float)
    if len(steps) > 2 and probe.shape[1] > 2:
        fitted = np.linalg.lstsq(probe[:2].T, probe[2:].T)[0].T
        weights = np.clip(np.rint(2 * fitted), -_MAX_HALVES, _MAX_HALVES)
        rest = np.abs(probe[2:] - weights @ probe[:2] / 2).sum(axis=1)
        halves[2:] = weights * (rest < 0.8 * np.abs(probe[2:]).sum(axis=1))[:, None]
    return halves


def _predict(steps: Array, halves: Array, sign: int) -> None:
    for lead in np.flatnonzero(halves.any(axis=1)):
        first, second = halves[lead].tolist()
        steps[lead] += sign * ((first * steps[0] + second * steps[1]) >> 1)
