import pytest
from atrialab_example import atrialab_methods

from atrialab.testing import check


@pytest.mark.parametrize("method", atrialab_methods())
def test_conforms(method):
    check(method)
