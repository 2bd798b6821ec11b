"""The methods and their parameters. The numerical modules load on first use."""

from typing import ClassVar

from atrialab.plugin import Beats, Detector, Field, Record, Waves

CITATION = (
    "Michaelis, Perz, Black, Sommer: Detektion und Klassifikation der P-Wellen im EKG durch "
    "Gabor-Wavelets"
)


class GaborDetector(Detector):
    """P waves as maxima of Gabor energy that recur from beat to beat."""

    name: ClassVar[str] = "gabor"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = CITATION

    p_scale_ms: float = Field(31.2, ge=12, le=60, description="σ at which P waves are found.")
    fine_scale_ms: float = Field(17.0, ge=4, le=24, description="σ at which they are bounded.")
    smoothing_ms: float = Field(5.0, ge=0, le=12, description="σ of the first Gaussian smoothing.")
    neighbours: int = Field(8, ge=1, le=50, description="Beats compared, on each side.")
    min_coherence: float = Field(
        0.4, ge=0, le=1, description="How alike the P waves of a steady rhythm must be, 0 to 1."
    )
    unconducted: bool = Field(
        True, description="Also seek P waves that keep no steady distance to a QRS."
    )

    def detect(self, record: Record, beats: Beats) -> Waves:
        from atrialab_plugins.gabor.detection import detect

        return detect(record, beats, self)
