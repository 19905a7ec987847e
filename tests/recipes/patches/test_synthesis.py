import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford
from scipy.stats import unitary_group

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.routine import Routine
from qgibbs.recipes.patches.compression import compress
from qgibbs.recipes.patches.fitting import fit
from qgibbs.recipes.patches.splitting import split
from tests import dense
from tests.readings import assert_elementary, columns
from tests.strategies import hamiltonians


def isometry(size, seed=0):
    return unitary_group.rvs(2 ** (size + 1), random_state=seed)[:, : 2**size]


@pytest.mark.parametrize(("size", "cx"), [(1, 3), (2, 16), (3, 72), (4, 316), (5, 1332)])
def test_a_split_gives_any_isometry_with_its_phase(size, cx):
    circuit = to_circuit(split(isometry(size)))
    assert_elementary(circuit)
    assert_allclose(columns(circuit, size), isometry(size), atol=1e-10)
    assert circuit.count_ops()["cx"] <= cx


@pytest.mark.parametrize("beta", [0, 0.01, 1])
def test_a_split_is_exact_where_qiskit_alone_would_round(beta):
    pair = np.vstack(dense.patch_pair(beta * dense.tfim(5), dense.pauli("IIIIZ"), 1.5))
    assert_allclose(columns(to_circuit(split(pair)), 5), pair, atol=1e-9)


@pytest.mark.parametrize(
    ("size", "wiring", "cx"),
    [
        (1, [(0, 1)], 2),
        (2, [(0, 2), (1, 2)], 12),
        (2, [(0, 1), (1, 2)], 12),
        (3, [(0, 1), (1, 3), (2, 3)], 51),
        (3, [(0, 1), (1, 2), (1, 3)], 51),
    ],
)
def test_a_fit_is_exact_and_keeps_to_its_wiring(size, wiring, cx):
    circuit = to_circuit(fit(isometry(size), wiring))
    assert_allclose(columns(circuit, size), isometry(size), atol=1e-11)
    pairs = [tuple(circuit.find_bit(q).index for q in x.qubits) for x in circuit if x.name == "cx"]
    assert set(pairs) == set(wiring)
    assert len(pairs) <= cx


def test_a_fit_that_cannot_succeed_says_so():
    assert fit(isometry(2), [(0, 1)]) is None


@given(hamiltonians(), st.integers(0, 1000))
def test_compression_finds_a_small_operator_behind_any_clifford(small, seed):
    spread = small.apply_layout(None, 5)
    hidden = SparsePauliOp(spread.paulis.evolve(random_clifford(5, seed)), spread.coeffs)
    gates, core, (found,) = compress([hidden])
    clifford = Operator(to_circuit(Routine(5, gates))).data
    assert len(core) <= small.num_qubits
    assert_allclose(
        clifford @ dense.matrix(hidden) @ clifford.conj().T,
        dense.matrix(found.apply_layout(core, 5)),
        atol=1e-12,
    )
