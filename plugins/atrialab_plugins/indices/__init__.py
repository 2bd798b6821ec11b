"""Clinical P-wave indices."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.indices.measurer import PIndices


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [PIndices]
