"""Beat finders built on libraries."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.beats.finder import SleepEcg


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [SleepEcg]
