"""Signal processing that methods share. Time runs along the first axis of every array."""

from atrialab.dsp._filters import bandpass, gaussian_smooth, remove_mains, resample, segments

__all__ = ["bandpass", "gaussian_smooth", "remove_mains", "resample", "segments"]
