"""NeuroKit2's delineators."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from atrialab.plugin import Field, FloatArray
from atrialab_plugins.peers.base import Marks, Peer

PREFIXES = {"P": "ECG_P", "QRS": "ECG_R", "T": "ECG_T"}


class NeuroKit(Peer):
    """NeuroKit2's `ecg_clean`, `ecg_peaks` and `ecg_delineate`, on each lead."""

    name: ClassVar[str] = "neurokit"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = (
        "Makowski et al.: NeuroKit2: a Python toolbox for neurophysiological signal processing. "
        "Behavior Research Methods, 2021. doi:10.3758/s13428-020-01516-y"
    )
    requires: ClassVar[tuple[str, ...]] = ("neurokit2",)
    install_hint: ClassVar[str] = "pip install neurokit2"

    method: Literal["dwt", "prominence", "cwt", "peak"] = Field(
        default="dwt", description="The `method` of NeuroKit2's `ecg_delineate`."
    )

    def delineate(self, lead: FloatArray, fs: float) -> Marks:
        import neurokit2 as nk

        rate = round(fs)  # parts of NeuroKit2 take the rate as a count of samples
        cleaned = nk.ecg_clean(lead, sampling_rate=rate)
        beats = nk.ecg_peaks(cleaned, sampling_rate=rate)[1]["ECG_R_Peaks"]
        if not len(beats):
            return {}
        points = nk.ecg_delineate(cleaned, beats, sampling_rate=rate, method=self.method)[1]
        points = {**points, "ECG_R_Peaks": beats}
        return {
            kind: _rows([points.get(f"{prefix}_{x}", ()) for x in ("Onsets", "Peaks", "Offsets")])
            for kind, prefix in PREFIXES.items()
        }


def _rows(columns: Sequence[Sequence[float]]) -> FloatArray:
    """NeuroKit2 drops marks that lie before the signal, so its lists line up at their ends."""
    rows = np.full((max(map(len, columns)), len(columns)), np.nan)
    for index, column in enumerate(columns):
        rows[len(rows) - len(column) :, index] = column
    return rows
