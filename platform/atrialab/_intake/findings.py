"""Checks of a recording's first seconds, and notes on whatever looks wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from atrialab._data.arrays import FloatArray
from atrialab._data.beat_agreement import beats_disagree
from atrialab._data.leads import CHEST_LEADS, LIMB_LEADS, LIMB_WEIGHTS
from atrialab._data.recording import Recording

CHECKED_S = 30
PLAUSIBLE_RANGE_MV = (0.05, 30.0)
USUAL_RANGE_MV = (0.3, 5.0)
LIMB_TOLERANCE = 0.1  # of the limb leads' mean standard deviation
MAX_SEARCHED_LEADS = 16
_WEIGHTS = {**LIMB_WEIGHTS, "-aVR": (0.5, 0.5)}


@dataclass(frozen=True)
class Head:
    """The first seconds of a recording. `values` is (leads, samples), with NaN in gaps."""

    values: FloatArray
    ranges: FloatArray
    has_fractions: bool

    @classmethod
    def of(cls, recording: Recording) -> "Head":
        raw = np.asarray(recording.read(0, min(round(CHECKED_S * recording.fs), recording.samples)))
        values = raw.T.astype(float, order="C")  # NumPy is far quicker along rows
        values -= np.array(recording.baselines)[:, None]
        values /= np.array(recording.gains)[:, None]
        is_float = raw.dtype.kind == "f"
        if is_float:
            values[np.isinf(values)] = np.nan
        ranges = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
        may_have_fractions = is_float or set(recording.gains) != {1.0}
        has_fractions = may_have_fractions and bool(
            (np.floor(values[:, :500]) < values[:, :500]).any()
        )
        return cls(values, np.nan_to_num(ranges), has_fractions)

    @property
    def typical_range(self) -> float:
        return float(median([size for size in self.ranges.tolist() if size > 0] or [0.0]))

    def covariance(self, rows: Sequence[int]) -> FloatArray:
        values = self.values[list(rows)]
        if np.isnan(values).any():
            values = values[:, ~np.isnan(values).any(axis=0)]
        count = max(values.shape[1], 1)
        values -= values.sum(axis=1, keepdims=True) / count
        return values @ values.T / count


def findings(recording: Recording, head: Head, unnamed: bool) -> list[str]:
    """`unnamed` says that no lead's name tells which lead it is."""
    notes, leads = [], recording.leads
    if flat := [lead for lead, size in zip(leads, head.ranges, strict=True) if size == 0]:
        seconds = head.values.shape[1] / recording.fs
        notes.append(f"Flat in the first {seconds:.3g} s: {', '.join(flat)}.")
    low, high = PLAUSIBLE_RANGE_MV
    if recording.calibrated and head.ranges.any() and not low <= head.typical_range <= high:
        notes.append(
            f"An amplitude of {head.typical_range:.3g} mV is implausible for an ECG. "
            "Check --units and --gain."
        )
    if unnamed and (order := limb_order(head)):
        return [*notes, _order_note(order, len(leads))]
    limbs = [lead for lead in LIMB_LEADS if lead in leads and lead not in flat]
    faults = _limb_notes(head, leads, limbs) if limbs[:3] == ["I", "II", "III"] else None
    if faults != [] and beats_disagree(head.values.T, recording.fs):
        notes.append(
            "The leads have their beats at different times. They may be several people's ECGs, or "
            "recorded one after another, so values that combine leads cannot be trusted. "
            "Read one at a time with --leads."
        )
    return notes + (faults or [])


def looks_like_millivolts(head: Head) -> bool:
    """Whether numbers without a unit can be nothing else.

    Counts are whole, and volts or µV lie a thousand times off. Leads that were each scaled to a
    range break the limb leads' identities, and a standardised record has a deviation of 1.
    """
    low, high = USUAL_RANGE_MV
    if not (head.has_fractions and low <= head.typical_range <= high and limb_order(head)):
        return False
    lowest, highest = np.nanmin(head.values), np.nanmax(head.values)
    scaled = np.isclose(
        [np.nanstd(head.values), highest - lowest, max(highest, -lowest)], 1, 0, 1e-3
    )
    return not scaled.any()


def limb_order(head: Head) -> dict[int, str]:
    """The six rows that fit the identities of the limb leads, with their names. Else nothing."""
    rows = np.flatnonzero(head.ranges > 0).tolist()
    if not len(LIMB_LEADS) <= len(rows) <= MAX_SEARCHED_LEADS:
        return {}
    covariance = head.covariance(rows)
    names = list(_WEIGHTS)[2:]
    a, b = np.array([_WEIGHTS[name] for name in names]).T[:, :, None, None, None]
    # The variance of row k - (a row i + b row j), for every derived lead, i, j and k.
    own = np.diag(covariance)
    of_sum = a**2 * own[:, None, None] + b**2 * own[:, None] + 2 * a * b * covariance[:, :, None]
    misfit = own + of_sum - 2 * (a * covariance[:, None, :] + b * covariance[None, :, :])
    best, where = misfit.min(axis=3), misfit.argmin(axis=3)
    third, right, left, foot, inverted = best
    scale = np.maximum(own[:, None] + own, 1e-30) / 2
    worst = np.max([third, np.minimum(right, inverted), left, foot], axis=0) / scale
    i, j = divmod(int(worst.argmin()), len(rows))
    unused = "-aVR" if right[i, j] <= inverted[i, j] else "aVR"
    order = {rows[i]: "I", rows[j]: "II"}
    order |= {
        rows[k]: name for name, k in zip(names, where[:, i, j], strict=True) if name != unused
    }
    return order if worst[i, j] < LIMB_TOLERANCE**2 and len(order) == len(LIMB_LEADS) else {}


def _order_note(order: dict[int, str], count: int) -> str:
    numbered = [f"ECG{row + 1}" for row in range(count) if row not in order]
    others = iter(CHEST_LEADS if count == 12 else numbered)
    names = ",".join(order.get(row) or next(others) for row in range(count))
    return (
        "The leads have no names, so there is no axis, terminal force or grade of block. Six of "
        "them fit the identities of the limb leads. If the others are in their usual order, give "
        f"--lead-names {names}"
    )


def _limb_notes(head: Head, leads: Sequence[str], limbs: Sequence[str]) -> list[str]:
    """`limbs` begin with I, II and III."""
    covariance = head.covariance([leads.index(lead) for lead in limbs])
    differences = np.eye(len(limbs))
    differences[:, :2] -= [LIMB_WEIGHTS[lead] for lead in limbs]
    misfit = np.sqrt(np.abs(np.diag(differences @ covariance @ differences.T)))
    wrong = misfit > LIMB_TOLERANCE * np.sqrt(np.diag(covariance)[:3]).mean()
    order = limb_order(head) if wrong.any() else {}
    if moved := [
        f"{leads[row]} is {name}" for row, name in sorted(order.items()) if leads[row] != name
    ]:
        return [
            "The limb leads seem to be misnamed, so the axis and the grade of block are wrong. "
            f"Their identities fit if {', '.join(moved)}. See --lead-names."
        ]
    if wrong[2]:
        return [
            "II differs from I + III, so the gains are wrong or leads are swapped. "
            "If all leads share one gain, give it with --gain (LUDB: --gain 1000)."
        ]
    return []
