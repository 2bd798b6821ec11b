"""The Gabor wavelet methods of Michaelis, Perz, Black and Sommer."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.gabor.methods import GaborDetector, GaborLines, GaborPhase


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [GaborDetector, GaborPhase, GaborLines]
