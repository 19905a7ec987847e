import pytest

import qgibbs
from tests.dense import COMPLEX_2


@pytest.fixture(scope="session")
def sampler():
    """Small enough to simulate whole, resets and all."""
    return qgibbs.compile(COMPLEX_2, beta=0.5, epsilon=0.05)
