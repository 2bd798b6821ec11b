"""P peaks from a spline wavelet and a small neural network (Anant, Dowla, Rodrigue)."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.spline_net.detector import SplineNet


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [SplineNet]
