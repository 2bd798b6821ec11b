"""The indices that need certain leads, or volts: their values, or why they are absent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from atrialab.plugin import FloatArray, Record
from atrialab_plugins.indices import voltages
from atrialab_plugins.indices.rows import Index

INFERIOR = ("II", "III", "aVF")
NAMED = ("I", *INFERIOR, "V1")
UV_PER_MV = 1000.0
NO_VOLTS = "the file gives no volts; import it with its gain or unit"
BLANK = "the lead is flat or missing"


@dataclass(frozen=True)
class Reading:
    """Levelled P waves, (waves, time, `leads`): zero outside their bounds, NaN in a gap."""

    record: Record
    leads: list[str]  # the record's, then those derived from them
    waves: FloatArray

    def overall(self, duration_ms: ArrayLike, block_ms: float) -> list[Index]:
        largest = {name: np.fmax.reduce(np.abs(values), axis=1) for name, values in self._sizes()}
        return [
            *(self._in_volts(Index(name, values)) for name, values in largest.items()),
            self._axis(),
            self._terminal_force(),
            self._block(np.asarray(duration_ms) >= block_ms, block_ms),
        ]

    def by_lead(self) -> list[Index]:
        return [
            self._in_volts(Index(name, values[:, column], BLANK, lead))
            for name, values in self._sizes()
            for column, lead in enumerate(self.record.leads)
        ]

    def _sizes(self) -> list[tuple[str, FloatArray]]:
        own = self.waves[..., : len(self.record.leads)] * UV_PER_MV
        return [
            ("p_amplitude", voltages.amplitude(own)),
            ("p_area", voltages.area(own, self.record.fs)),
        ]

    def _axis(self) -> Index:
        if self._lacking("I", "II"):
            return Index(
                "p_axis", reason="it needs two limb leads that are neither flat nor missing"
            )
        degrees = voltages.axis_degrees(self._lead("I"), self._lead("II"))
        return Index("p_axis", degrees, "the wave's phases cancel, so that it has no direction")

    def _terminal_force(self) -> Index:
        if self._lacking("V1"):
            return Index(
                "p_terminal_force", reason="it needs lead V1, which is absent or flat", lead="V1"
            )
        force = voltages.terminal_force(self._lead("V1"), self.record.fs) * UV_PER_MV
        return self._in_volts(Index("p_terminal_force", force, lead="V1"))

    def _block(self, long: ArrayLike, block_ms: float) -> Index:
        grade = np.array("")
        if not self._lacking(*INFERIOR):
            inferior = np.stack([self._lead(lead) for lead in INFERIOR], axis=-1)
            floor = voltages.LEAST_LOBE_MV * self.record.calibrated
            grade = np.where(
                voltages.plus_minus(inferior, floor).all(axis=1), "advanced", "partial"
            )
            grade[np.isnan(inferior).any(axis=(1, 2))] = ""
        reason = (
            f"the P wave lasts {block_ms:g} ms or more, but telling partial from advanced block "
            "needs leads II, III and aVF"
        )
        return Index("interatrial_block", np.where(long, grade, "none"), reason)

    def _in_volts(self, index: Index) -> Index:
        return (
            index if self.record.calibrated else Index(index.name, reason=NO_VOLTS, lead=index.lead)
        )

    def _lead(self, name: str) -> FloatArray:
        return self.waves[..., self.leads.index(name)]

    def _lacking(self, *names: str) -> bool:
        return any(name not in self.leads or np.isnan(self._lead(name)).all() for name in names)
