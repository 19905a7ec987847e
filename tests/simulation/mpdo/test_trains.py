import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import DensityMatrix, Kraus, SparsePauliOp, partial_trace

from qgibbs.errors import TooLargeError
from qgibbs.hamiltonians import load
from qgibbs.problem.line import Line
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo import distances
from qgibbs.simulation.mpdo.layers import layers_of
from qgibbs.simulation.mpdo.reading import TrainReading
from qgibbs.simulation.mpdo.thermal import Thermal
from qgibbs.simulation.mpdo.train import Accuracy, applied, cosine, identity
from tests import dense

EXACT = Accuracy(1e-24, 256)


def as_matrix(train):
    """With position 0 as qubit 0."""
    size = len(train.tensors)
    return DensityMatrix(TrainReading(train).marginal(range(size))).reverse_qargs().data


def thermal(hamiltonian):
    return Thermal(hamiltonian, Accuracy(1e-16, 128))


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_layers_act_as_their_channels_do_in_turn(seed):
    random, line = np.random.default_rng(seed), Line(dense.random_chain(5, seed))
    channels, expected = [], DensityMatrix(np.eye(32) / 32)
    for _ in range(6):
        sites = sorted(random.choice(5, random.integers(1, 4), replace=False).tolist())
        for _ in range(random.integers(1, 3)):
            shape = random.integers(1, 4), 2 ** len(sites), 2 ** len(sites)
            kraus = random.normal(size=shape) + 1j * random.normal(size=shape)
            channels.append(KrausMap(kraus, tuple(sites)))
            expected = expected.evolve(Kraus(list(kraus)), line.positions[sites].tolist())
    state = identity(5)
    for layer in layers_of(channels, line, EXACT.cutoff, lambda _: None):
        state = applied(layer.operator, state, EXACT)
    assert dense.distance(as_matrix(state), expected.data / expected.trace()) < 1e-9


@pytest.mark.parametrize(("beta", "options"), [(1, {}), (4, {}), (1, {"reach": 2, "ring": True})])
def test_imaginary_time_gives_the_gibbs_state_and_its_moments(beta, options):
    line = Line(beta * dense.random_chain(6, 1, **options))
    hamiltonian = line.along(line.hamiltonian)
    matrix, found = dense.matrix(hamiltonian), thermal(hamiltonian)
    gibbs = dense.gibbs(matrix)
    mean = np.trace(matrix @ gibbs).real
    moments = mean, np.trace(matrix @ matrix @ gibbs).real - mean**2
    reading = TrainReading(found.state)
    assert dense.distance(as_matrix(found.state), gibbs) < 1e-5
    assert found.moments() == pytest.approx(moments, abs=1e-5)
    assert (reading.mean(hamiltonian), reading.variance(hamiltonian)) == pytest.approx(
        moments, 1e-4
    )
    pair = partial_trace(DensityMatrix(gibbs), [0, 2, 3, 5]).reverse_qargs().data
    assert dense.distance(reading.marginal([1, 4]), pair) < 1e-5


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.1, 1]))
def test_the_bounds_hold_the_distance_of_two_states_between_them(seed, change):
    line = Line(dense.random_chain(6, seed))
    first = line.along(line.hamiltonian)
    fields = [("XYZ"[(seed + site) % 3], [site], change) for site in range(6)]
    own, other = thermal(first), thermal(first + SparsePauliOp.from_sparse_list(fields, 6))
    true = dense.distance(as_matrix(own.state), as_matrix(other.state))
    low = distances.from_below(TrainReading(other.state), TrainReading(own.state))
    high = distances.from_above(cosine(own.whitened(other.state, own.accuracy), own.root))
    assert true / 2 < low <= true <= high < 3 * true


@pytest.mark.parametrize(
    ("hamiltonian", "longest"),
    [
        (dense.random_chain(30, 0), 1),
        (dense.random_chain(30, 0, ring=True), 2),
        (dense.random_chain(30, 0, reach=2), 2),
        (load("tfim:2x15"), 2),
        (load("tfim:15x2"), 2),
    ],
)
def test_the_line_keeps_every_term_short(hamiltonian, longest):
    line = Line(hamiltonian)
    spans = [np.ptp(sites) for _, sites, _ in line.along(hamiltonian).to_sparse_list()]
    assert (line.is_narrow, max(spans)) == (True, longest)


def test_a_grid_is_no_line():
    assert not Line(load("tfim:5x5")).is_narrow


def test_a_gibbs_state_whose_bonds_grow_too_fast_is_given_up():
    ladder = Line(load("heisenberg:2x8"))
    slow = Thermal(ladder.along(ladder.hamiltonian), Accuracy(1e-12, 128), most_seconds=1)
    with pytest.raises(TooLargeError, match="for the Gibbs state alone"):
        _ = slow.state
