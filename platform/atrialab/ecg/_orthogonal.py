"""The three orthogonal leads: Frank's, or an estimate of them from the twelve."""

from typing import Literal

import numpy as np

from atrialab._data.arrays import BoolArray, true_runs
from atrialab._data.leads import CHEST_LEADS, FRANK_LEADS, LIMB_LEADS, LIMB_WEIGHTS
from atrialab._data.record import Record
from atrialab._errors import InputError, Skip

# X, Y and Z from I, II and V1 to V6, by the regression of Kors et al. (1990).
KORS = np.array(
    [
        (0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54),
        (-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13),
        (0.11, -0.23, -0.43, -0.06, -0.14, -0.20, -0.11, 0.31),
    ]
)
KORS_LEADS = tuple(f"Kors {lead}" for lead in FRANK_LEADS)
STILL_MS = 2000.0


def orthogonal_leads(record: Record, source: Literal["auto", "frank", "kors"] = "auto") -> Record:
    """Give the leads X (to the patient's left), Y (to the feet) and Z (to the back).

    Args:
        record: An ECG with the Frank leads, or with two limb leads and V1 to V6.
        source: "frank" takes the recorded Frank leads. "kors" derives them from the twelve, by
            the regression of Kors et al. (1990). "auto" prefers the recorded ones.

    Returns:
        A record of three leads, named X, Y and Z, or "Kors X" and so on if they are derived.
        A derived lead has a gap wherever one of its sources has, or stays flat.

    Raises:
        Skip: A lead that is needed is absent or flat.
        InputError: `source` is unknown.
    """
    if source not in ("auto", "frank", "kors"):
        raise InputError(f"The source of the leads is auto, frank or kors, not {source!r}.")
    live = [lead for lead in record.leads if len(record) and np.ptp(record.lead(lead))]
    limbs = [lead for lead in LIMB_LEADS if lead in live][:2]
    if source != "kors" and set(live) >= set(FRANK_LEADS):
        return record.select(FRANK_LEADS)
    if source != "frank" and len(limbs) == 2 and set(live) >= set(CHEST_LEADS):
        return _derived(record.select([*limbs, *CHEST_LEADS]))
    needs = {"frank": "the leads X, Y and Z", "kors": "two limb leads and V1 to V6"}
    needed = needs.get(source) or ", or ".join(needs.values())
    present = ", ".join(live) or "no lead"
    raise Skip(f"orthogonal leads need {needed}, and the record has a signal in {present}")


def _standing_still(record: Record) -> BoolArray:
    """(samples, leads): where a lead keeps one value for long, as when its electrode is off."""
    same = np.diff(record.signal, axis=0, prepend=np.nan) == 0
    length = record.samples(STILL_MS)
    still = np.zeros(same.shape, bool)
    for lead in np.flatnonzero(same.sum(axis=0) >= length):
        edges = true_runs(same[:, lead])
        for start, stop in edges[edges[:, 1] - edges[:, 0] >= length]:
            still[start:stop, lead] = True
    return still


def _derived(eight: Record) -> Record:
    """From two limb leads and V1 to V6, in that order."""
    to_i_and_ii = np.linalg.inv([LIMB_WEIGHTS[lead] for lead in eight.leads[:2]])
    weights = np.hstack([KORS[:, :2] @ to_i_and_ii, KORS[:, 2:]])
    signal = eight.signal @ weights.T
    signal[(eight.missing | _standing_still(eight)).any(axis=1)] = np.nan
    return Record(
        signal,
        eight.fs,
        KORS_LEADS,
        calibrated=eight.calibrated,
        name=eight.name,
        start=eight.start,
    )
