"""Signal processing that methods share. Time runs along the first axis of every signal."""

from atrialab._data.arrays import true_runs
from atrialab.dsp._action_potential import hodgkin_huxley
from atrialab.dsp._cwt import cwt
from atrialab.dsp._filters import bandpass, gaussian_smooth, remove_mains, resample, segments
from atrialab.dsp._wavelets import standard_wavelet

__all__ = [
    "bandpass",
    "cwt",
    "gaussian_smooth",
    "hodgkin_huxley",
    "remove_mains",
    "resample",
    "segments",
    "standard_wavelet",
    "true_runs",
]
