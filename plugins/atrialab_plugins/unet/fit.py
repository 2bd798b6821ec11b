"""The training loop."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d

from .batches import Batches
from .grid import BLOCK, P_PEAK, QRS, Floats, P, T, features, normalise
from .muon import Muon
from .strips import STRIP_HZ, Source, Strip, make_source, runs
from .torch_net import Network

LEARNING_RATE = 4e-3
TUNING_RATE = 5e-4  # from a trained model, which should not forget what it knows
COOLING_SHARE = 0.6
WEIGHT_DECAY = 0.05
WARM_UP_STEPS = 60
CHANNEL_WEIGHTS = (2.0, 0.9, 0.25, 1.0)
GUESS_AT = (0.4, 0.7)  # shares of the schedule at which the network labels unlabelled signal
GUESSED_S = 900  # at most, of one record
SURE, ABSENT = 0.75, 0.2


class Fit:
    """Trains `network`, from random weights or from `start`, in `steps` calls of `advance`."""

    def __init__(
        self,
        sources: list[Source],
        noise: Sequence[Floats],
        *,
        steps: int,
        seed: int,
        start: dict[str, Floats] | None = None,
    ) -> None:
        self.step, self.steps = 0, steps
        self.network = network = Network(seed)
        if start:
            network.load_state_dict({name: torch.tensor(value) for name, value in start.items()})
        self.rate = TUNING_RATE if start else LEARNING_RATE
        self.batches = Batches(sources, noise, np.random.default_rng(seed))
        # Without hardware for it, bfloat16 is far slower than float32.
        self.bfloat16 = torch.cpu._is_avx512_bf16_supported()
        inner = [w for name, w in network.kernels.items() if not name.endswith(("stem", "head"))]
        rest = [w for w in network.parameters() if all(w is not other for other in inner)]
        self.muon = Muon(inner, WEIGHT_DECAY, self.bfloat16)
        self.adam = torch.optim.Adam(rest, betas=(0.9, 0.98), fused=True)

    def advance(self) -> None:
        step, network = self.step, self.network
        if step in [round(share * self.steps) for share in GUESS_AT]:
            guesses = (_guess(network, source.strip) for source in self.batches.sources)
            self.batches.use_guesses([guess for guess in guesses if guess])
        inputs, marks = map(torch.from_numpy, self.batches.draw(step))
        with torch.autocast("cpu", enabled=self.bfloat16):
            logits = network(inputs)
        _backward(logits, marks)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        pace = min((step + 1) / WARM_UP_STEPS, 1, (1 - step / self.steps) / COOLING_SHARE)
        self.adam.param_groups[0]["lr"] = rate = pace * self.rate
        self.muon.step(rate)
        self.adam.step()
        network.zero_grad()
        self.step += 1


def _backward(logits: torch.Tensor, marks: torch.Tensor) -> None:
    """Cross-entropy over the known marks. Twelve leads count for three times as much as one."""
    records, rows, samples, _ = marks.shape
    weights = torch.tensor(CHANNEL_WEIGHTS).repeat(rows, samples, 1) / (records * samples)
    weights[:-1] /= (rows - 1) ** 0.6
    # The gradient is known in closed form, and an unknown mark makes it NaN, hence zero.
    error = logits.detach().float().sigmoid_().sub_(marks).nan_to_num_(0.0)
    logits.backward(error.mul_(weights).to(logits.dtype))


def _guess(network: Network, strip: Strip) -> Source | None:
    """Label a mostly unlabelled record, leaving unknown whatever the network doubts."""
    samples = min(len(strip.signal), GUESSED_S * STRIP_HZ) // (2 * BLOCK) * 2 * BLOCK
    known = strip.marks[:samples]
    if not samples or np.isfinite(known[:, -1, P]).mean() > 0.3:
        return None
    signal = normalise(np.ascontiguousarray(strip.signal[:samples:2].T))
    inputs = torch.from_numpy(features(signal))[None]
    with torch.no_grad():
        logits = (network(inputs) + network(-inputs)) / 2
    coarse = logits.sigmoid()[0].numpy().transpose(1, 0, 2)
    for kind, channels in ((P, [P, P_PEAK]), (QRS, [QRS]), (T, [T])):
        height = maximum_filter1d(coarse[:, -1, kind], 21)
        coarse[:, :, kind] /= np.maximum(maximum_filter1d(coarse[:, :, kind], 21, axis=0), SURE)
        factor = np.where(height > SURE, 1, np.where(height < ABSENT, 0, np.nan))
        coarse[:, :, channels] *= factor[:, None, None]
    marks = np.repeat(coarse, 2, axis=0)
    marks[1:-1:2] = (coarse[:-1] + coarse[1:]) / 2
    source = make_source(Strip(strip.signal[:samples], np.where(np.isnan(known), marks, known)))
    if not len(source.anchors):
        return None
    # Irregular beats are rare and teach most.
    beats = runs(marks[:, -1, QRS] > 0.5)[:, 0]
    cycles = np.diff(beats)
    odd = beats[2:][np.abs(np.log(cycles[1:] / cycles[:-1])) > 0.2]
    source.anchors = np.concatenate([source.anchors[::20], np.repeat(odd, 15)])
    return source
