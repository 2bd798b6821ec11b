"""Readers for the files that labs have."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.readers.edf_reader import EdfReader
from atrialab_plugins.readers.text_reader import TextReader
from atrialab_plugins.readers.vendor_reader import VendorReader
from atrialab_plugins.readers.wfdb_reader import WfdbReader


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [WfdbReader, EdfReader, TextReader, VendorReader]
