"""The indices' names and units, and their rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from atrialab.plugin import ALL, FloatArray, IntArray, Measurements

UNITS = {
    "p_share": "%",
    "p_duration": "ms",
    "pr_interval": "ms",
    "p_dispersion": "ms",
    "p_amplitude": "µV",
    "p_area": "µV·ms",
    "p_axis": "°",
    "p_terminal_force": "µV·ms",
    "interatrial_block": "",
    "beats_measured": "beats",
}
NOT_MEASURABLE = "it could be measured in no beat"


@dataclass(frozen=True)
class Index:
    """One index of some P waves: numbers or texts, NaN or "" where `reason` holds."""

    name: str
    values: ArrayLike = np.nan
    reason: str = NOT_MEASURABLE
    lead: str = ALL

    def of_record(self) -> Measurements:
        rows = self._rows(np.nan)
        absent = np.isnan(rows.value) & (rows.text == "")
        rows.reason = np.where(absent, self.reason, "")
        return rows

    def of_beats(self, beats: IntArray) -> Measurements:
        """No row for a beat that lacks the index, which keeps a long record's table small."""
        rows = self._rows(beats)
        return rows[np.isfinite(rows.value) | (rows.text != "")]

    def _rows(self, sample: IntArray | FloatArray | float) -> Measurements:
        values = np.asarray(self.values)
        value, text = (np.nan, values) if values.dtype.kind == "U" else (values, "")
        return Measurements(
            name=self.name,
            lead=self.lead,
            unit=UNITS[self.name],
            sample=sample,
            value=value,
            text=text,
        )
