"""Atrial late potentials in the signal-averaged P wave."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.late_potentials.measurer import LatePotentials


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [LatePotentials]
