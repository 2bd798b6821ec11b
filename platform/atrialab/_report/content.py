"""What one record's page shows, read from the store."""

from functools import cached_property

import numpy as np

from atrialab._data.leads import ALL
from atrialab._data.rhythm import NOISE, SINUS, Episodes, Rhythm
from atrialab._data.tables import Beats, Waves
from atrialab._evaluation.trends import HOLTER_S, trends
from atrialab._export.summary_methods import ChosenMethods
from atrialab._registry.defaults import DEFAULTS
from atrialab._report.holter import Curve
from atrialab._report.strips import Stretch
from atrialab._store.contents import Contents, Entry
from atrialab._store.reviews import blanked
from atrialab._store.rows import read_rhythm, read_table
from atrialab._store.signals import StoredRecord, open_record
from atrialab.ecg import MedianWave, median_p_wave

TRENDED = ("heart_rate", "p_duration", "pr_interval")
LEAST_WAVES = 2  # of a median


class RecordContent:
    """Only the stretches that are printed are read, however long the record is."""

    def __init__(self, methods: ChosenMethods, record: StoredRecord) -> None:
        self.record, self.db = record, methods.contents.db
        self.chain, self.review = methods.chain_of(record.id), methods.reviews.get(record.id)
        self._contents = Contents(self.db, methods.contents.dataset, record)
        self.duration_s = record.samples / record.fs
        self.is_holter = self.duration_s > HOLTER_S

    @cached_property
    def episodes(self) -> Episodes:
        result_id = self._result(self.chain.rhythm)
        return read_table(self.db, Episodes, result_id) if result_id else Episodes.empty()

    def stretch(self, start_s: float, length_s: float) -> Stretch:
        length = round(length_s * self.record.fs) + 1
        start = max(0, min(round(start_s * self.record.fs), self.record.samples - length))
        span, waves, rhythm = (start, start + length), Waves.empty(), Rhythm()
        if result_id := self._result(self.chain.detector):
            leads = [*self.record.leads, ALL]
            waves = read_table(self.db, Waves, result_id, kinds=["P"], leads=leads, between=span)
        if result_id := self._result(self.chain.rhythm):
            rhythm = read_rhythm(self.db, result_id, span)
        return Stretch(open_record(self.db, self.record).window(*span), waves, rhythm)

    @cached_property
    def typical_s(self) -> tuple[float, float]:
        """The start and length of what the median is made from: the longest sinus rhythm."""
        sinus = self.episodes[self.episodes.label == SINUS]
        if not (self.is_holter and len(sinus)):
            return 0.0, min(self.duration_s, HOLTER_S)
        longest = np.argmax(sinus.stop - sinus.start)
        start_s, stop_s = (
            sinus.start[longest] / self.record.fs,
            sinus.stop[longest] / self.record.fs,
        )
        length_s = min(stop_s - start_s, HOLTER_S)
        return float(start_s + stop_s - length_s) / 2, float(length_s)

    def median_wave(self) -> MedianWave | None:
        """Of the readable sinus beats, or of all beats if no rhythm method has run."""
        stretch = self.stretch(*self.typical_s)
        record, waves, beats = stretch.record, stretch.waves, stretch.rhythm.beats
        if not len(beats) and (result_id := self._result(self.chain.beats)):
            span = (record.start, record.start + len(record))
            beats = read_table(self.db, Beats, result_id, between=span)
        if len(stretch.rhythm):
            waves = stretch.rhythm.sinus_waves(beats, waves, record.fs)
        seen = blanked(record, self.review.excluded_leads if self.review else ())
        wave = median_p_wave(seen, waves.shifted(-record.start), beats.shifted(-record.start))
        return wave if wave and len(wave.centres) >= LEAST_WAVES else None

    def curves(self) -> list[Curve]:
        """The heart rate and the main indices over time, with a break where the ECG is noise."""
        measurer = self.chain.measurers.get(DEFAULTS["measurer"])
        found = trends(self.db, self.record, self._own(self.chain.beats), self._own(measurer), None)
        is_noise = self.episodes.label_at(found.time_s * self.record.fs) == NOISE
        lines = (found.lines[name] for name in TRENDED if name in found.lines)
        curves = [
            Curve(line.title, line.unit, found.time_s, np.where(is_noise, np.nan, line.values))
            for line in lines
        ]
        return [curve for curve in curves if np.isfinite(curve.values).any()]

    def _own(self, entry: Entry | None) -> Entry | None:
        """The same method, with its result for this record alone."""
        return self._contents.by_id(entry.row.id) if entry else None

    def _result(self, entry: Entry | None) -> int | None:
        own = self._own(entry)
        return own.done(self.record) if own else None
