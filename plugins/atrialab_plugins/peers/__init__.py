"""Other packages' delineators, to compare with. They are called as installed, and optional."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.peers.ecgdeli import EcgDeli
from atrialab_plugins.peers.neurokit import NeuroKit
from atrialab_plugins.peers.openecg import OpenEcg


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [NeuroKit, EcgDeli, OpenEcg]
