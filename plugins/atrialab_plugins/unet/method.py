"""The methods and their parameters. The numerical modules are imported on first use."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import ClassVar

from atrialab.plugin import (
    BeatFinder,
    Beats,
    Detector,
    Example,
    Field,
    InputError,
    Method,
    Model,
    Record,
    Settings,
    Trainable,
    Waves,
)
from atrialab_plugins.unet import shipped
from atrialab_plugins.unet.settings import Training

SHORTEST_S = 0.1  # less holds no whole wave


def require_training_packages() -> None:
    if not (find_spec("torch") and find_spec("onnx")):
        raise InputError("training unet needs PyTorch and ONNX: pip install torch onnx")


class _FromNetwork(Method):
    version: ClassVar[str] = "3"
    citation: ClassVar[str] = (
        "After Ronneberger, Fischer, Brox (2015): U-Net: convolutional networks for biomedical "
        "image segmentation. doi:10.1007/978-3-319-24574-4_28. "
        "Trained on LUDB (Kalyakulina et al.), the QT Database (Laguna et al.), "
        "RDB (Liu et al.), the PhysioNet/CinC Challenge 2017 (Clifford et al.) and the MIT-BIH "
        "Noise Stress Test Database (Moody et al.)."
    )

    model: Model | None = Field(
        None, description="A model that `atrialab train` made for unet; else the shipped one."
    )

    def seen(self) -> frozenset[str]:
        if self.model is None:
            return shipped.seen()
        from atrialab_plugins.unet.inference import inherited_records

        return self.model.seen | inherited_records(self._weights())

    def _weights(self) -> bytes:
        if self.model is None:
            return shipped.weights()
        if self.model.method != UNet.name:
            raise InputError(
                f"the model {self.model.name!r} is for {self.model.method}. "
                "Choose one that `atrialab train` made for unet."
            )
        return self.model.weights


class UNet(_FromNetwork, Detector, Trainable):
    """P, QRS and T waves from a small convolutional network that marks the whole signal.

    It needs no beats, so it finds P waves that no QRS follows, and leaves out those that are
    absent. It takes any number of leads, in any unit, at 100 to 2000 Hz. The leads inform each
    other. Each gets its own waves; with several leads, the waves of `all` run from the early
    onsets to the late offsets over the leads.
    """

    name: ClassVar[str] = "unet"
    needs_beats: ClassVar[bool] = False
    Training: ClassVar[type[Settings]] = Training

    min_confidence: float = Field(
        0.5, ge=0.05, le=0.99, description="The least probability at which a P wave is reported."
    )

    def detect(self, record: Record, beats: Beats) -> Waves:
        from atrialab_plugins.unet import decoding, inference

        if record.duration_s < SHORTEST_S:
            return Waves.empty()
        marked = inference.mark(record, self._weights())
        return decoding.waves(marked, record.leads, self.min_confidence)

    def train(
        self, examples: Sequence[Example], settings: Settings, progress: Callable[[float], None]
    ) -> bytes:
        require_training_packages()
        from atrialab_plugins.unet.training.train import train

        chosen = Training.model_validate(settings.model_dump())
        if chosen.from_scratch:
            return train(examples, chosen, progress)
        return train(examples, chosen, progress, start=self._weights(), inherited=self.seen())


class UNetQrs(_FromNetwork, BeatFinder):
    """Beats from the QRS marks of the `unet` network, which uses all leads.

    A beat is marked at the centre of its QRS's large deflections over the leads, which for a
    narrow QRS is its peak. `unet` reuses the network's output, so finding beats and then waves
    costs little more than either.
    """

    name: ClassVar[str] = "unet-qrs"

    min_confidence: float = Field(
        0.5, ge=0.05, le=0.99, description="The least confidence at which a beat is reported."
    )

    def find(self, record: Record) -> Beats:
        from atrialab_plugins.unet import decoding, inference

        if record.duration_s < SHORTEST_S:
            return Beats.empty()
        return decoding.beats(inference.mark(record, self._weights()), self.min_confidence)
