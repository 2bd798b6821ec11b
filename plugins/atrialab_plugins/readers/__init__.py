"""Readers for the files that labs have."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.readers.wfdb_reader import WfdbReader


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [WfdbReader]
