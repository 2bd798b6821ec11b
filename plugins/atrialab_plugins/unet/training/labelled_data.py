"""What the databases with labelled bounds teach, given the habits of their labellers."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from atrialab.dsp import true_runs
from atrialab.plugin import ALL, Example, Labels, Spans, Waves
from atrialab_plugins.unet.grid import P_PEAK, Floats, P
from atrialab_plugins.unet.training.examples import to_strip
from atrialab_plugins.unet.training.guesses import SURE, predict
from atrialab_plugins.unet.training.strips import (
    STRIP_HZ,
    Source,
    Strip,
    make_source,
    rhythm_marks,
)
from atrialab_plugins.unet.training.torch_net import Network

P_CHANNELS = [P, P_PEAK]
RDB_WIDENING_S = 0.008  # at each end, to the bounds that LUDB's labellers would draw
RDB_WITHOUT_P = {"AF": "flutter", "AFIB": "fibrillation", "VT": "other"}
LEAST_P_SHARE = 0.7  # with fewer P waves a beat, RDB's labellers left them out


def from_bounds(example: Example, label: str | None) -> Source | None:
    """A record of LUDB or the QT Database, whose bounds set the convention."""
    strip = to_strip(example)
    if strip is None:
        return None
    rhythm = throughout(strip, label or "sinus")
    if label is None:  # nothing is known of the rhythm, except where P waves are marked
        rhythm[maximum_filter1d(strip.marks[:, -1, P] > 0.5, 2 * STRIP_HZ) == 0] = np.nan
    elif label in ("fibrillation", "flutter"):
        strip.marks[..., P_CHANNELS] = 0
    return make_source(strip, rhythm)


def from_rdb(example: Example, group: str, teacher: Network) -> Source | None:
    """A record of RDB, whose file name begins with `group`. It has bounds for all leads only."""
    record, waves = example.record, example.labels.waves
    widening = np.where(waves.kind == "P", RDB_WIDENING_S * record.fs, 0)
    widened = Waves(
        kind=waves.kind,
        lead=waves.lead,
        onset=waves.onset - widening,
        peak=waves.peak,
        offset=waves.offset + widening,
    )
    qrs = waves.of("QRS").peak
    whole = Spans(lead=ALL, start=[int(qrs.min())], stop=[int(qrs.max())])
    strip = to_strip(Example(record, Labels(waves=widened, spans=whole)))
    if strip is None:
        return None
    marks = strip.marks
    if group in RDB_WITHOUT_P:
        marks[..., P_CHANNELS] = 0
    elif not has_every_p_label(example, group):
        marks[..., P_CHANNELS] = np.nan
    else:
        _take_each_leads_p(marks, predict(teacher, strip.signal))
    label = RDB_WITHOUT_P.get(group, "other" if group == "AT" else "sinus")
    return make_source(strip, throughout(strip, label))


def has_every_p_label(example: Example, group: str) -> bool:
    """Whether a missing label in a record of RDB means that there is no P wave."""
    p_count, beats = (len(example.labels.waves.of(kind)) for kind in ("P", "QRS"))
    return group in RDB_WITHOUT_P or p_count >= LEAST_P_SHARE * beats


def _take_each_leads_p(marks: Floats, predicted: Floats) -> None:
    """Where the teacher finds a labelled P wave, it supplies the peak and each lead's bounds."""
    marks[marks[:, -1, P] > 0, :, P_PEAK] = np.nan  # the labelled peak is only the middle
    for start, stop in true_runs(marks[:, -1, P] > 0.5):
        near = slice(max(start - 8, 0), stop + 8)
        heights = predicted[start:stop, :, P].max(axis=0)
        found = np.flatnonzero(heights > SURE)
        marks[near, found, P_PEAK] = predicted[near, found, P_PEAK]
        leads = found[found < marks.shape[1] - 1]
        marks[near, leads, P] = np.minimum(predicted[near, leads, P] / heights[leads], 1)


def throughout(strip: Strip, label: str) -> Floats:
    return np.tile(rhythm_marks(label), (len(strip.signal), 1))
