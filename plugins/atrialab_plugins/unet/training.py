"""From labelled records to an ONNX file."""

from collections.abc import Callable, Sequence

import torch

from atrialab.plugin import Example, InputError, Record

from . import onnx_file
from .examples import to_strip
from .fit import fit
from .grid import RATE_HZ
from .method import Training
from .resampling import resample
from .strips import make_source


def train(
    examples: Sequence[Example],
    settings: Training,
    progress: Callable[[float], None],
    *,
    noise: Sequence[Record] = (),
    start: bytes | None = None,
    inherited: frozenset[str] = frozenset(),
) -> bytes:
    """`noise` is added beside generated noise. `start` is a model that has seen `inherited`."""
    sources = [make_source(strip) for example in examples if (strip := to_strip(example))]
    if not sources:
        raise InputError("no record has P-wave labels. Train on a dataset that has them.")
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # sums in one order, so a seed gives the same weights again
    try:
        network = fit(
            sources,
            [
                lead
                for record in noise
                for lead in resample(record.signal, record.fs, RATE_HZ).signal
            ],
            steps=settings.steps,
            seed=settings.seed,
            start=onnx_file.read(start) if start else None,
            report=lambda step, _: progress(step / settings.steps),
        )
    finally:
        torch.set_num_threads(threads)
    return onnx_file.write(network.arrays(), inherited)
