"""Call one method on one window, whatever its kind, and check what comes back."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from atrialab._data.arrays import BoolArray, true_runs
from atrialab._data.leads import ALL
from atrialab._data.methods import (
    BeatFinder,
    Classifier,
    Detector,
    Measurer,
    Method,
    Normaliser,
    Output,
    RhythmClassifier,
    needs_beats,
)
from atrialab._data.record import Record
from atrialab._data.recording import Recording
from atrialab._data.rhythm import NOISE, Episodes, Rhythm, with_noise
from atrialab._data.tables import Beats, Classes, Cycles, Measurements, Table, Waves
from atrialab._errors import Skip
from atrialab._runs.execution import checks
from atrialab._runs.planning.windows import joined, keep, view, windows_of

MIN_DURATION_S = 2.0
NO_BEAT = "no beat was found"
OUTPUTS: dict[str, type[Table]] = {
    BeatFinder.kind: Beats,
    Detector.kind: Waves,
    Classifier.kind: Classes,
    Normaliser.kind: Cycles,
    Measurer.kind: Measurements,
}
T = TypeVar("T", Beats, Waves, Cycles)
Rows = TypeVar("Rows", bound=Table)


def empty_output(kind: str) -> Output:
    return Rhythm() if kind == RhythmClassifier.kind else OUTPUTS[kind].empty()


def compute(
    method: Method, record: Record, beats: Beats, waves: Waves, rhythm: Rhythm | None = None
) -> Output:
    """Raises `Skip` where there is nothing to do, and `Nonsense` for an impossible answer."""
    if record.duration_s < MIN_DURATION_S:
        raise Skip(f"the record is shorter than {MIN_DURATION_S:g} s")
    flat = _flat_leads(record)
    if flat.all():
        raise Skip("every lead is flat or missing")
    if isinstance(method, RhythmClassifier):
        named = method.classify(record, _copy(beats), _copy(waves))
        return _with_gaps(checks.checked_rhythm(named, len(record), beats), record, flat)
    if needs_beats(method) and not len(beats):
        raise Skip(NO_BEAT)
    beats = _copy(beats)
    if isinstance(method, BeatFinder):
        return _outside_gaps(checks.checked_beats(method.find(record), len(record)), record, flat)
    if isinstance(method, Detector):
        found = method.detect(record, beats if method.needs_beats else Beats.empty())
        return _outside_gaps(checks.checked_waves(found, record.leads, len(record)), record, flat)
    if isinstance(method, Normaliser):
        return _outside_gaps(checks.checked_cycles(method.fit(record, beats), record), record, flat)
    assert isinstance(method, Classifier | Measurer)
    waves = waves[~waves.inferred | method.takes_inferred]
    if isinstance(method, Classifier):
        chosen = p_waves_by_lead(waves, record.leads)
        if not len(chosen):
            return Classes.empty()
        return checks.checked_classes(method.classify(record, chosen), chosen)
    more = {}
    if method.needs_rhythm:
        assert rhythm is not None
        more["rhythm"] = Rhythm(_copy(rhythm.episodes), _copy(rhythm.beats))
    return checks.checked_measurements(method.measure(record, beats, waves, **more), len(record))


def compute_all(
    method: Method, recording: Recording, beats: Beats, waves: Waves, rhythm: Rhythm | None = None
) -> Output:
    """`compute` over all windows of a recording, in this process."""
    windows = windows_of(method, recording.samples, recording.fs)
    if len(windows) == 1:
        return compute(method, recording.window(), beats, waves, rhythm)
    parts, skips = [], []
    for window in windows:
        record = recording.window(window.start, window.stop)
        own_rhythm = None if rhythm is None else view(rhythm, window)
        try:
            output = compute(method, record, view(beats, window), view(waves, window), own_rhythm)
        except Skip as skip:
            skips.append(skip)
        else:
            parts.append(keep(output, window, recording.fs))
    if not parts:
        raise skips[0]
    if isinstance(method, Measurer):
        whole = combined(method, parts, recording.samples)
        rows = Measurements.concat([*map(per_beat, parts), whole])
        return rows.with_arrays(whole.arrays)
    tables: list[Any] = list(joined(parts, recording.fs, recording.samples))
    if isinstance(method, RhythmClassifier):
        return Rhythm(tables[-1], Beats.concat(tables[:-1]))
    table = OUTPUTS[method.kind].concat(tables)
    if isinstance(table, Waves):
        return checks.checked_waves(table, recording.leads, recording.samples)
    return table


def combined(method: Measurer, parts: Iterable[Output], samples: int) -> Measurements:
    """The record-level rows of a long record."""
    rows = method.combine(part for part in parts if isinstance(part, Measurements))
    checks.checked_measurements(rows, samples)
    return rows[np.isnan(rows.sample)].with_arrays(rows.arrays)


def per_beat(part: Output) -> Measurements:
    assert isinstance(part, Measurements)
    return part[np.isfinite(part.sample)]


def p_waves_by_lead(waves: Waves, leads: tuple[str, ...]) -> Waves:
    """A shape belongs to a lead, so waves marked only for `all` stand for every lead."""
    p_waves = waves.of("P")
    if (own := p_waves.lead != ALL).any():
        return p_waves[own]
    every = Waves.concat([p_waves] * len(leads))
    every.lead = np.repeat(np.array(leads), len(p_waves))
    return every


def _copy(table: Rows) -> Rows:
    """Other methods get the same inputs, so none may change them."""
    return table[np.arange(len(table))]


def _with_gaps(rhythm: Rhythm, record: Record, flat: BoolArray) -> Rhythm:
    """Where no lead has samples, the rhythm is noise."""
    if not record.missing.any():
        return rhythm
    blank = np.asarray((record.missing | flat).all(axis=1))
    starts, stops = true_runs(blank).T
    gaps = Episodes(starts, stops, NOISE)
    return Rhythm(with_noise(rhythm.episodes, len(record), gaps), rhythm.beats)


def _flat_leads(record: Record) -> BoolArray:
    # A few dozen samples settle it for nearly every lead.
    probe = record.signal[:: max(1, len(record) // 30)]
    flat: BoolArray = (probe == probe[0]).all(axis=0)
    if flat.any():
        flat[flat] = np.ptp(record.signal[:, flat], axis=0) == 0
    return flat


def _outside_gaps(table: T, record: Record, flat: BoolArray) -> T:
    if not len(table) or not (flat.any() or record.missing.any()):
        return table
    blank = record.missing | flat
    positions = np.array([getattr(table, name) for name in table._positions], float)
    first = np.floor(np.nanmin(positions, axis=0)).astype(int)
    last = np.minimum(np.ceil(np.nanmax(positions, axis=0)).astype(int), len(record) - 1)
    leads = np.full(len(table), ALL) if isinstance(table, Beats) else table.lead
    touched = np.zeros(len(table), bool)
    for lead in np.unique(leads):
        gaps = np.flatnonzero(
            blank.all(axis=1) if lead == ALL else blank[:, record.leads.index(lead)]
        )
        touched |= (leads == lead) & (gaps.searchsorted(first) < gaps.searchsorted(last, "right"))
    return table[~touched]
