"""Wavelet designers: a pattern becomes an admissible wavelet."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.wavelets.designers import Polynomial, Projection


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [Polynomial, Projection]
