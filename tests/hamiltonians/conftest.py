from functools import partial

import pytest

from tests.hamiltonians import samples


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Under a name that says nothing of the format."""
    return partial(samples.read, tmp_path_factory.mktemp("input") / "hamiltonian")
