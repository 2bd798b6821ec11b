"""Where the averaged P wave ends and the QRS begins, and how the QRS is kept out of filters."""

import numpy as np

from atrialab.dsp import gaussian_smooth
from atrialab.plugin import FloatArray

SMOOTHING_MS = 3.0
P_SEARCH_MS = (-60.0, 20.0)  # around the P wave's middle, for its greatest speed
QRS_SEARCH_MS = 50.0  # on either side of the beat
STEEP_SHARE = 0.3  # of the QRS's greatest speed: surely inside the QRS
MOVING_SHARE = 0.25  # of the P wave's greatest speed: below it, the heart's vector is at rest
REST_MS = 7.0  # longer than the halt at the tip of a wave
TANGENT_MS = 10.0


def find_ends(wave: FloatArray, fs: float, middle: int, beat: int) -> tuple[int, int]:
    """The P wave's offset and the QRS's onset, from the speed of the vector of all leads.

    The average is far cleaner than any beat, so these beat a detector's bounds.
    """
    from scipy.ndimage import maximum_filter1d

    per_ms = fs / 1000
    speed = np.linalg.norm(np.gradient(gaussian_smooth(wave, fs, SMOOTHING_MS), axis=0), axis=1)
    first, last = (middle + round(ms * per_ms) for ms in P_SEARCH_MS)
    moving = MOVING_SHARE * speed[first:last].max()

    reach = round(QRS_SEARCH_MS * per_ms)
    start = max(beat - reach, last + 1)
    qrs = speed[start : beat + reach]
    steep = start + int(np.argmax(qrs >= STEEP_SHARE * qrs.max()))
    unrest = maximum_filter1d(speed, round(REST_MS * per_ms))[last:steep]
    qrs_onset = last + np.flatnonzero(unrest <= max(moving, unrest.min()))[-1]
    p_offset = first + np.flatnonzero(speed[first : qrs_onset + 1] >= moving)[-1]
    return int(p_offset), int(qrs_onset)


def extended(wave: FloatArray, fs: float, samples: int) -> FloatArray:
    """The wave, (samples, leads), carried on along its tangents for `samples` at both ends.

    A wave that was cut before its QRS can thus be filtered without a step or a kink.
    """
    length = round(TANGENT_MS * fs / 1000)

    def onward(tail: FloatArray) -> FloatArray:
        slope, level = np.polyfit(np.arange(1 - length, 1), tail, 1)
        return np.asarray(level + slope * np.arange(1, samples + 1)[:, None])

    return np.concatenate([onward(wave[length - 1 :: -1])[::-1], wave, onward(wave[-length:])])
