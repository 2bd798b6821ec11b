"""P waves from a band of wavelet packets (Bai, Wang, Yi, Zhou)."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.packet.detector import Packet


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [Packet]
