"""A network with one hidden layer, trained by conjugate gradients, in float32."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from atrialab.plugin import FloatArray
from atrialab_plugins.spline_net.settings import Training

LOGIT_LIMIT = 30.0  # keeps exp finite, and clear of the slow subnormal numbers


@dataclass(frozen=True)
class Network:
    """Tanh hidden nodes and logistic outputs. The last row of each layer holds its biases."""

    first: FloatArray
    second: FloatArray

    def __call__(self, inputs: FloatArray) -> FloatArray:
        odds = np.exp(self.hidden(inputs).dot(self.second).clip(-LOGIT_LIMIT, LOGIT_LIMIT))
        outputs: FloatArray = odds / (1 + odds)
        return outputs

    def hidden(self, inputs: FloatArray) -> FloatArray:
        """The hidden nodes' values, and a column of ones."""
        values = np.ones((len(inputs), len(self.second)), np.float32)
        values[:, :-1] = np.tanh(inputs @ self.first[:-1] + self.first[-1])
        return values

    def flat(self) -> FloatArray:
        return np.concatenate([self.first.ravel(), self.second.ravel()])

    def with_weights(self, flat: FloatArray) -> Self:
        first, second = np.split(flat.astype(np.float32), [self.first.size])
        return type(self)(first.reshape(self.first.shape), second.reshape(self.second.shape))


def loss_and_gradient(
    network: Network, inputs: FloatArray, targets: FloatArray, decay: float
) -> tuple[float, FloatArray]:
    """Cross-entropy a cycle plus the weight penalty, and its gradient by backpropagation."""
    hidden = network.hidden(inputs)
    first, second = np.zeros_like(network.first), np.zeros_like(network.second)
    back = np.empty_like(hidden)
    loss = 0.0
    for start in range(0, len(inputs), 256):  # blocks that stay in the cache
        rows = slice(start, start + 256)
        work = hidden[rows] @ network.second
        np.clip(work, -LOGIT_LIMIT, LOGIT_LIMIT, out=work)
        loss -= float(np.vdot(work, targets[rows]))
        np.exp(work, out=work)
        total = work + 1
        work /= total
        work -= targets[rows]
        loss += float(np.log(total, out=total).sum())
        second += hidden[rows].T @ work
        back[rows] = work @ network.second.T
    back = (back * (1 - hidden**2))[:, :-1]
    first[:-1], first[-1] = (back.T @ inputs).T, back.sum(axis=0)
    first, second, loss = first / len(inputs), second / len(inputs), loss / len(inputs)
    for gradient, layer in ((first, network.first), (second, network.second)):
        gradient[:-1] += 2 * decay * layer[:-1]
        loss += decay * float(np.square(layer[:-1]).sum())
    return loss, Network(first, second).flat().astype(float)


def fit(
    inputs: FloatArray,
    targets: FloatArray,
    settings: Training,
    watch: Callable[[int, Network], None],
) -> Network:
    """Polak-Ribière conjugate gradients. `watch` gets each iteration's number and network.

    It ends early if float32 can resolve no further descent.
    """
    from scipy.optimize import minimize

    network = _untrained(inputs.shape[1], targets, settings)
    done = 0

    def objective(weights: FloatArray) -> tuple[float, FloatArray]:
        return loss_and_gradient(network.with_weights(weights), inputs, targets, settings.decay)

    def count(weights: FloatArray) -> None:
        nonlocal done
        done += 1
        watch(done, network.with_weights(weights))

    before = -1
    while before < done < settings.iterations:  # a failed line search calls for a restart
        before = done
        options = {"maxiter": settings.iterations - done, "gtol": 0}
        start = network.flat().astype(float)
        result = minimize(objective, start, jac=True, method="CG", callback=count, options=options)
        network = network.with_weights(result.x)
    return network


def _untrained(inputs: int, targets: FloatArray, settings: Training) -> Network:
    rng = np.random.default_rng(settings.seed)
    first = rng.normal(0, 0.5 / np.sqrt(inputs), (inputs + 1, settings.hidden))
    first[-1] = rng.normal(0, 0.5, settings.hidden)
    second = rng.normal(0, 0.1 / np.sqrt(settings.hidden), (settings.hidden + 1, targets.shape[1]))
    usual = np.clip(targets.mean(axis=0), 1e-3, 1 - 1e-3)
    second[-1] = np.log(usual / (1 - usual))  # it starts out answering with the mean target
    return Network(first.astype(np.float32), second.astype(np.float32))
