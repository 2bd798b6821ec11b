"""openecg's neural codec, from the ONNX file in its wheel."""

import os
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from atrialab import dsp
from atrialab.plugin import FloatArray
from atrialab_plugins.peers.base import Marks, Peer

MODEL_HZ = 500
WINDOW = 10 * MODEL_HZ
STRIDE = 6 * MODEL_HZ
CLASSES = {"P": (1,), "QRS": (2, 4), "T": (3,)}  # 4 is a paced QRS
SEEN_FILE = Path(__file__).with_name("openecg_seen.txt")


class OpenEcg(Peer):
    """openecg's `encode_stream` with its ONNX model, on each lead. A span's middle is its peak."""

    name: ClassVar[str] = "openecg"
    version: ClassVar[str] = "1"
    citation: ClassVar[str] = "Lee: OpenECG (software), github.com/vitaldb/openecg."
    requires: ClassVar[tuple[str, ...]] = ("openecg", "onnxruntime")
    install_hint: ClassVar[str] = "pip install openecg"

    def seen(self) -> frozenset[str]:
        """Its training sets LUDB and the QT Database, as far as their records were at hand."""
        return frozenset(SEEN_FILE.read_text().split())

    def delineate(self, lead: FloatArray, fs: float) -> Marks:
        import openecg

        signal, model_fs = dsp.resample(lead, fs, MODEL_HZ)
        # `encode_stream` misplaces its last window unless the signal ends where a window does.
        padding = -(len(signal) - WINDOW) % STRIDE if len(signal) > WINDOW else 0
        padded = np.pad(signal, (0, padding), mode="symmetric")
        frames = openecg.encode_stream(padded, fs=MODEL_HZ, model=_codec()).frame[: len(signal)]
        marks = {}
        for kind, classes in CLASSES.items():
            first, last = (dsp.true_runs(np.isin(frames, classes)) - np.array([0, 1])).T
            marks[kind] = np.column_stack([first, (first + last) / 2, last]) * fs / model_fs
        return marks


@cache
def _codec() -> Any:
    # ONNX Runtime reports to its maker unless this is set before it starts.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime
    from openecg.deploy import OnnxCodec

    onnxruntime.disable_telemetry_events()
    codec = OnnxCodec()
    # It has no option for threads and would take every core, so it gets another session.
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    codec._sess = onnxruntime.InferenceSession(codec.path, options, ["CPUExecutionProvider"])
    return codec
