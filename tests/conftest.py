import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("ATRIALAB_TEST_DATA", Path(__file__).parents[2] / "shared"))


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs {name} in the folder that ATRIALAB_TEST_DATA names")
    return SHARED / name


@pytest.fixture(scope="session")
def data_dir():
    return shared("data")


@pytest.fixture(scope="session")
def inputs_dir():
    return shared("inputs")
