"""Normalisers: cycles at different heart rates, brought to the timing of one."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.normalisers.gaussian import Gaussian
from atrialab_plugins.normalisers.linear import Linear


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [Gaussian, Linear]
