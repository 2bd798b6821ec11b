"""The ECG on paper at 25 mm/s and 10 mm/mV, and the median P waves enlarged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atrialab._data.arrays import FloatArray
from atrialab._data.leads import ALL, CHEST_LEADS, LIMB_LEADS
from atrialab._data.record import Record
from atrialab._data.rhythm import SINUS, Rhythm
from atrialab._data.tables import Waves
from atrialab._figures.style import class_colour
from atrialab._report.sheet import BLUE, GREY, INK, Box, Sheet
from atrialab.ecg import MedianWave

MM_A_SECOND, MM_A_MV = 25.0, 10.0
STRIP_S = 10.0
ROW_MM = 25.0
ROWS = 4
ABOVE_ZERO = 0.6  # of a row's height
PULSE_MM = 10.0  # the room for the calibration pulse, left of each row
STANDARD_LEADS = (*LIMB_LEADS, *CHEST_LEADS)
UNCALIBRATED_MM = 15.0  # the height of the largest lead, where the file gives no volts
MEDIAN_MM_A_SECOND = 100.0
MEDIAN_MM_A_MV = (100, 50, 20, 10)  # the first at which the waves fit
MEDIAN_PANEL_MM = 23.0, 21.0
MEDIAN_COLUMNS = 6


@dataclass(frozen=True)
class Stretch:
    """A window of a record. Its marks count from the start of the whole record."""

    record: Record
    waves: Waves
    rhythm: Rhythm


def shown_leads(record: Record) -> list[str]:
    """At most 12, in the standard order. Limb leads are derived if that completes the 12."""
    if all(map(record.has_lead, STANDARD_LEADS)):
        return list(STANDARD_LEADS)
    standard = [lead for lead in STANDARD_LEADS if lead in record.leads]
    return [*standard, *(lead for lead in record.leads if lead not in standard)][:12]


def row_count(record: Record) -> int:
    """One or two leads get rows of double height if they would run into the row above."""
    if len(shown_leads(record)) > 2 or not record.calibrated:
        return ROWS
    low, middle, high = np.percentile(record.signal, [0.5, 50, 99.5], axis=0)
    rise_mm, fall_mm = MM_A_MV * (high - middle).max(), MM_A_MV * (middle - low).max()
    fits = rise_mm <= ABOVE_ZERO * ROW_MM and fall_mm <= (1 - ABOVE_ZERO) * ROW_MM
    return ROWS if fits else ROWS // 2


def seconds_shown(record: Record) -> float:
    """Few leads leave rows for what follows the first ten seconds."""
    return STRIP_S * max(1, row_count(record) // len(shown_leads(record)))


def scale_text(record: Record) -> str:
    height = f"{MM_A_MV:g} mm/mV" if record.calibrated else "height not calibrated"
    return f"{MM_A_SECOND:g} mm/s, {height}"


class Paper:
    """Draws the leads of one stretch into a box of ECG paper."""

    def __init__(self, sheet: Sheet, box: Box, stretch: Stretch) -> None:
        self.sheet, self.box, self.stretch, self.record = sheet, box, stretch, stretch.record
        self.mm_a_unit, self.row_mm = MM_A_MV, ROW_MM
        if not self.record.calibrated:
            low, high = np.percentile(self.record.signal, [0.2, 99.8], axis=0)
            self.mm_a_unit = UNCALIBRATED_MM / (float((high - low).max()) or 1.0)
        sheet.grid(box)

    def resting(self, main_lead: str) -> None:
        """Up to four leads get whole rows. More stand in columns, above a rhythm strip."""
        leads = shown_leads(self.record)
        if len(leads) <= ROWS:
            rows = row_count(self.record)
            self.row_mm = self.box.height / rows
            for row in range(rows // len(leads) * len(leads)):
                block, place = divmod(row, len(leads))
                if block * STRIP_S < self.record.duration_s:
                    self.strip(row, leads[place], block * STRIP_S, with_rhythm=place == 0)
            return
        columns = -(-len(leads) // (ROWS - 1))
        length_s = STRIP_S / columns
        # The columns follow each other in time, as on a recorder's print, if the record allows it.
        step_s = length_s if self.record.duration_s > STRIP_S - length_s / 4 else 0.0
        for place, lead in enumerate(leads):
            column, row = divmod(place, ROWS - 1)
            self._trace(row, lead, column * step_s, length_s, column * length_s * MM_A_SECOND)
        self.strip(ROWS - 1, main_lead, 0.0)

    def strip(self, row: int, lead: str, start_s: float, with_rhythm: bool = True) -> None:
        since_s = self.record.start / self.record.fs + start_s
        self._trace(row, lead, start_s, STRIP_S, 0.0, f"from {clock(since_s)}" if since_s else "")
        if with_rhythm:
            self._rhythm(row, start_s)

    def _trace(
        self, row: int, lead: str, start_s: float, length_s: float, shift_mm: float, note: str = ""
    ) -> None:
        record, sheet = self.record, self.sheet
        left, top = self.box.left + PULSE_MM + shift_mm, self.box.top + row * self.row_mm
        zero = top + ABOVE_ZERO * self.row_mm
        first, last = round(start_s * record.fs), round((start_s + length_s) * record.fs)
        values = self._values(lead)[first : last + 1]
        if shift_mm:
            sheet.line([left, left], [zero - 3, zero + 3], GREY)
        elif record.calibrated:  # 1 mV for 200 ms
            pulse_x = self.box.left + np.array([1, 2.5, 2.5, 7.5, 7.5, 9])
            sheet.line(pulse_x, zero - MM_A_MV * np.array([0, 0, 1, 1, 0, 0]))
        if np.isfinite(values).any():
            x = left + np.arange(len(values)) * MM_A_SECOND / record.fs
            y = zero - (values - np.nanmedian(values)) * self.mm_a_unit
            sheet.line(x, y, within=self.box)
            marked = self._in_p_wave(
                lead, record.start + first + np.arange(len(values), dtype=float)
            )
            sheet.line(x, np.where(marked, y, np.nan), BLUE, 1.0, within=self.box)
        sheet.text(left + 1, top + 4.4, f"{lead}  {note}", 7, most_mm=60, weight="bold")

    def _values(self, lead: str) -> FloatArray:
        """NaN in the gaps. A derived lead has those of all limb leads."""
        record = self.record
        own = [lead] if lead in record.leads else LIMB_LEADS
        missing = record.missing[:, np.isin(record.leads, own)].any(axis=1)
        return np.where(missing, np.nan, record.lead(lead))

    def _in_p_wave(self, lead: str, samples: FloatArray) -> FloatArray:
        p = self.stretch.waves[~self.stretch.waves.inferred]
        own = p.of("P", lead if lead in p.lead else ALL)
        onsets, offsets = own.onset[:, None], own.offset[:, None]
        return np.asarray(((samples >= onsets) & (samples <= offsets)).any(axis=0))

    def _rhythm(self, row: int, start_s: float) -> None:
        """A bar for each episode, and a letter for each beat that is not a normal one."""
        record, rhythm = self.record, self.stretch.rhythm
        first = record.start + round(start_s * record.fs)
        last = min(first + round(STRIP_S * record.fs), record.start + len(record))
        bottom = self.box.top + (row + 1) * self.row_mm

        def x_of(sample: float) -> float:
            return self.box.left + PULSE_MM + (sample - first) * MM_A_SECOND / record.fs

        episodes = rhythm.episodes.clipped(first, last)
        for start, stop, label in zip(episodes.start, episodes.stop, episodes.label, strict=True):
            left, width, colour = x_of(start), x_of(stop) - x_of(start), class_colour(label)
            self.sheet.fill(Box(left, bottom - 0.8, width, 0.8), colour)
            if width > 8 and (label != SINUS or len(episodes) > 1):
                self.sheet.text(left + 0.5, bottom - 1.4, label, most_mm=width)
        beats = rhythm.beats
        beats = beats[(beats.sample >= first) & (beats.sample < last) & (beats.label != "N")]
        for sample, label in zip(beats.sample, beats.label, strict=True):
            self.sheet.text(
                x_of(sample) + 1, bottom - self.row_mm + 7, label, 7, class_colour(label)
            )


def draw_medians(sheet: Sheet, left: float, top: float, wave: MedianWave) -> str:
    """One panel a lead, all at one scale. Returns that scale in words."""
    panel_width, height = MEDIAN_PANEL_MM
    leads = _in_standard_order(wave.leads)[:12]
    values = wave.values[:, [wave.leads.index(lead) for lead in leads]]
    speed = MEDIAN_MM_A_SECOND
    if len(leads) <= MEDIAN_COLUMNS // 2:
        panel_width, height, speed = 2 * panel_width, 2 * height, 2 * speed
    onset, offset = wave.bounds
    inside = np.nan_to_num(values[onset : offset + 1])
    high, low = max(float(inside.max()), 0.0), min(float(inside.min()), 0.0)
    fitting = (height - 5) / ((high - low) or 1.0)
    gain = next((g for g in MEDIAN_MM_A_MV if g <= fitting), 5) if wave.calibrated else fitting
    middle_ms = (wave.onset_ms + wave.offset_ms) / 2
    for place, lead in enumerate(leads):
        row, column = divmod(place, MEDIAN_COLUMNS)
        box = Box(left + column * panel_width, top + row * height, panel_width - 1, height - 1)
        sheet.grid(box)
        zero = box.top + box.height / 2 + gain * (high + low) / 2 + 1
        x_middle = box.left + box.width / 2
        for bound_ms in (wave.onset_ms, wave.offset_ms):
            x = x_middle + (bound_ms - middle_ms) * speed / 1000
            sheet.line([x, x], [box.top, box.bottom], BLUE, 0.5, box, linestyle=(0, (3, 2)))
        x_values = x_middle + (wave.time_ms - middle_ms) * speed / 1000
        sheet.line(x_values, zero - gain * values[:, place], INK, 0.7, box)
        name = lead if np.isfinite(values[:, place]).any() else f"{lead}: no signal"
        sheet.text(x_middle, box.top + 2.6, name, most_mm=box.width, ha="center", weight="bold")
    return f"{speed:g} mm/s, " + (f"{gain:g} mm/mV" if wave.calibrated else "height not calibrated")


def _in_standard_order(leads: Sequence[str]) -> list[str]:
    return sorted(leads, key=lambda lead: (*STANDARD_LEADS, lead).index(lead))


def clock(seconds: float) -> str:
    """Time from the record's start, as h:mm:ss."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


def length_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    minutes = round(seconds / 60)
    return f"{seconds / 60:.3g} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
