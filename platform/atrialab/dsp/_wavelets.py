"""The wavelets that have a name of their own: Gabor's and PyWavelets'."""

import re
from functools import lru_cache

import numpy as np

from atrialab._data.arrays import Array, FloatArray
from atrialab._data.assets import Wavelet
from atrialab._errors import unknown

GABOR_FREQUENCY = 1.9  # radians a σ, as in Michaelis et al.
GABOR_REACH = 6.0  # σ; the envelope has fallen to 1e-8
CONTINUOUS_POINTS = 2**14
CASCADE_LEVEL = 10  # a discrete wavelet gets 2**10 points a unit of its support

# PyWavelets' families whose names hold parameters, and what it takes for a name without them.
_POSITIVE = r"(?=[0.]*[1-9])\d+(\.\d+)?"
_WITH_PARAMETERS = re.compile(rf"(cmor|shan|fbsp[1-9]\d*-){_POSITIVE}-{_POSITIVE}")
_BARE_NAMES = {"cmor": "cmor1.0-0.5", "shan": "shan0.5-1.0", "fbsp": "fbsp2-1.0-0.5"}


@lru_cache(maxsize=32)
def standard_wavelet(name: str) -> Wavelet:
    """The samples of "gabor" or of any of PyWavelets' wavelets, on its usual support.

    A biorthogonal pair gives its decomposition wavelet. An unknown name raises `InputError`.
    """
    times, values = _gabor() if name == "gabor" else _from_pywavelets(name)
    values.flags.writeable = False  # all callers share it
    return Wavelet(values=values, support=(float(times[0]), float(times[-1])), name=name)


def _gabor() -> tuple[FloatArray, Array]:
    u = np.linspace(-GABOR_REACH, GABOR_REACH, CONTINUOUS_POINTS)
    carrier = np.exp(1j * GABOR_FREQUENCY * u) - np.exp(-(GABOR_FREQUENCY**2) / 2)
    values = carrier * np.exp(-(u**2) / 2)
    return u, values / np.sqrt(np.trapezoid(np.abs(values) ** 2, u))


def _from_pywavelets(name: str) -> tuple[FloatArray, Array]:
    import pywt

    if name in pywt.wavelist(kind="discrete"):
        _, values, *_, times = pywt.Wavelet(name).wavefun(level=CASCADE_LEVEL)
        return times, values
    if name in pywt.wavelist(kind="continuous") or _WITH_PARAMETERS.fullmatch(name):
        wavelet = pywt.ContinuousWavelet(_BARE_NAMES.get(name, name))
        values, times = wavelet.wavefun(length=CONTINUOUS_POINTS)
        return times, values
    raise unknown("wavelet", name, ["gabor", *pywt.wavelist(), *_BARE_NAMES.values()])
