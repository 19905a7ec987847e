import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from qgibbs.gates import synthesis
from qgibbs.gates.circuits import to_circuit
from tests.readings import columns

controls = st.integers(0, 4)


def acts_as(routine, controls):
    """The unitary where all controls are 1, after checking that it is I everywhere else."""
    unitary = columns(to_circuit(routine), routine.width)[: 2**routine.width]
    on = np.arange(len(unitary)) % 2**controls == 2**controls - 1
    assert_allclose(unitary[:, ~on], np.eye(len(unitary))[:, ~on], atol=1e-9)
    return unitary[np.ix_(on, on)]


@given(st.lists(st.floats(1e-12, 1) | st.just(0.0), min_size=2, max_size=8).filter(any), controls)
def test_prepare(weights, controls):
    state = acts_as(synthesis.prepare(tuple(weights), controls), controls)[:, 0]
    assert_allclose(state[: len(weights)], np.sqrt(np.divide(weights, sum(weights))), atol=1e-9)


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=8), controls)
def test_diagonal(phases, controls):
    unitary = acts_as(synthesis.diagonal(tuple(phases), controls), controls)
    padded = np.pad(phases, (0, len(unitary) - len(phases)))
    assert_allclose(unitary, np.diag(np.exp(1j * padded)), atol=1e-9)


@pytest.mark.parametrize("controls", range(3))
@pytest.mark.parametrize("width", range(6))
def test_reflect_about_zero(width, controls):
    unitary = acts_as(synthesis.reflect_about_zero(width, controls), controls)
    assert_allclose(unitary, np.diag([1] + [-1] * (2**width - 1)), atol=1e-9)
