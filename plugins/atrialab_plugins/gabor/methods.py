"""The methods and their parameters. The numerical modules load on first use."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from atrialab.plugin import Beats, Classes, Classifier, Detector, Field, Picture, Record, Waves

if TYPE_CHECKING:
    from atrialab_plugins.gabor.cutouts import Cutouts
    from atrialab_plugins.gabor.phase import Verdicts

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

    def seen(self) -> frozenset[str]:
        return frozenset(Path(__file__).with_name("seen.txt").read_text().split())

    def detect(self, record: Record, beats: Beats) -> Waves:
        from atrialab_plugins.gabor.detection import detect

        return detect(record, beats, self)


class GaborClassifier(Classifier):
    """What both classifiers share: how a wave is cut out, and when it is lost in noise."""

    version: ClassVar[str] = "1"
    citation: ClassVar[str] = CITATION

    smoothing_ms: float = Field(4.0, ge=2, le=12, description="σ of the first Gaussian smoothing.")
    widen_ms: float = Field(
        48.0, ge=0, le=60, description="How far a bound may move outwards to take in a second lobe."
    )
    scale_exponent: float = Field(
        0.5,
        ge=0,
        le=2,
        description="Energy times σ to this power has the maximum; the paper's is 0.",
    )
    min_snr: float = Field(
        5.0, ge=0, le=100, description="A wave lower than this many SDs of noise is undetermined."
    )
    min_height_mv: float = Field(
        0.015,
        ge=0,
        le=1,
        description="The least height of a wave or a lobe. Unused where the file gives no volts.",
    )

    def classify(self, record: Record, waves: Waves) -> Classes:
        if not len(waves):
            return Classes.empty()
        parts, done = [], 0
        for verdicts in map(self._judge, self._cut_out(record, waves)):
            batch = waves[done : done + len(verdicts.label)]
            done += len(batch)
            parts.append(Classes(lead=batch.lead, peak=batch.peak, **vars(verdicts)))
        return Classes.concat(parts)

    def explain(self, record: Record, wave: Waves) -> Sequence[Picture]:
        from atrialab_plugins.gabor.pictures import pictures

        cutout = next(self._cut_out(record, wave[0]))
        return pictures(cutout, self._judge(cutout), "mV" if record.calibrated else "counts")

    def _cut_out(self, record: Record, waves: Waves) -> Iterator["Cutouts"]:
        from atrialab_plugins.gabor.cutouts import cut_out

        return cut_out(record, waves, self)

    @abstractmethod
    def _judge(self, cutouts: "Cutouts") -> "Verdicts": ...


class GaborPhase(GaborClassifier):
    """Even (not biphasic) or odd (possibly biphasic), by the phase at the energy's maximum.

    The paper's method A. It departs from it in levelling each wave between its bounds, in
    favouring coarse scales, and in calling a wave that is lost in noise undetermined.
    """

    name: ClassVar[str] = "gabor-phase"

    def _judge(self, cutouts: "Cutouts") -> "Verdicts":
        from atrialab_plugins.gabor.phase import by_phase

        return by_phase(cutouts, self.scale_exponent)


class GaborLines(GaborClassifier):
    """Monophasic, bifid or biphasic, by the lines on which the Gabor phase changes sign.

    The paper's method B, which gives no thresholds. Here a second lobe or a notch must stand out
    of the noise and have a least share of the wave's height.
    """

    name: ClassVar[str] = "gabor-lines"

    min_lobe: float = Field(
        0.25, ge=0, le=1, description="A biphasic wave's smaller lobe, as a share of its larger."
    )
    min_notch: float = Field(
        0.08,
        ge=0,
        le=1,
        description="A bifid wave's notch below its lower peak, as a share of the wave's height.",
    )

    def _judge(self, cutouts: "Cutouts") -> "Verdicts":
        from atrialab_plugins.gabor.shapes import by_lines

        return by_lines(cutouts, self)
