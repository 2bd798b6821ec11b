"""The default detector, a small convolutional network, and the beat finder made from it."""

from atrialab.plugin import Method, hookimpl
from atrialab_plugins.unet.method import UNet, UNetQrs


@hookimpl
def atrialab_methods() -> list[type[Method]]:
    return [UNet, UNetQrs]
