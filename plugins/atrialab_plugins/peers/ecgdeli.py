"""The Python port of ECGdeli."""

from typing import ClassVar

from atrialab.plugin import FloatArray
from atrialab_plugins.peers.base import Marks, Peer

MAINS_HZ = 50.0  # the package's default, which it refuses at or above half the rate
COLUMNS = {
    "P": ("P_ON", "P_PEAK", "P_OFF"),
    "QRS": ("QRS_ON", "R_PEAK", "QRS_OFF"),
    "T": ("T_ON", "T_PEAK", "T_OFF"),
}


class EcgDeli(Peer):
    """ecgdeli's `filter_ecg` and `annotate`, on each lead."""

    name: ClassVar[str] = "ecgdeli"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = (
        "Pilia, Nagel, Lenis, Becker, Dössel, Loewe: ECGdeli - an open source ECG delineation "
        "toolbox for MATLAB. SoftwareX, 2021. doi:10.1016/j.softx.2020.100639"
    )
    requires: ClassVar[tuple[str, ...]] = ("ecgdeli",)
    install_hint: ClassVar[str] = "pip install ecgdeli"

    def delineate(self, lead: FloatArray, fs: float) -> Marks:
        import ecgdeli

        filtered = ecgdeli.filter_ecg(lead, fs=fs, notch=MAINS_HZ if fs > 2 * MAINS_HZ else None)
        points = ecgdeli.annotate(filtered, fs=fs).leads[0].samples
        return {
            kind: points[:, [ecgdeli.Wave[name] for name in names]]
            for kind, names in COLUMNS.items()
        }
