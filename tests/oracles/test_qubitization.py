import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

from qgibbs import InputError, TooLargeError
from qgibbs.encodings import Pauli, from_circuit
from qgibbs.hamiltonians import load
from qgibbs.oracles import Qubitization
from qgibbs.polynomials import periodic
from tests import dense
from tests.circuits import linear_combination
from tests.dense import COMPLEX_1, COMPLEX_2, COMPLEX_3, evolutions
from tests.readings import assert_readings_agree, columns
from tests.strategies import hamiltonians


@pytest.mark.parametrize("error", [1e-3, 1e-8])
@pytest.mark.parametrize("hamiltonian", [load("tfim:2"), COMPLEX_3], ids=["tfim", "complex"])
def test_the_gates_meet_the_requested_error(hamiltonian, error):
    evolution = Qubitization(hamiltonian, error=error).under_register(0.9, 4)
    size = evolution.num_qubits
    block = evolution.alpha * columns(evolution.circuit(), size)[: 2**size]
    assert dense.norm(block - evolutions(hamiltonian, 0.9, 4)) <= evolution.error <= error
    assert evolution.alpha <= 1.0002 + error


@settings(max_examples=15)
@given(hamiltonians(sizes=[1, 2]), st.sampled_from([1, 2, 8]), st.floats(0.05, 0.5))
def test_any_pauli_sum_constant_included(hamiltonian, nodes, spacing):
    evolution = Qubitization(hamiltonian, error=1e-5).under_register(spacing, nodes)
    assert evolution.error <= 1e-5
    assert_readings_agree(evolution, evolutions(hamiltonian, spacing, nodes))


@pytest.mark.parametrize("text", ["0.7*Y0", "2*I0", "0*Z0"])
def test_sums_of_one_term_or_none(text):
    evolution = Qubitization(text, error=1e-6).under_register(0.5, 2)
    assert_readings_agree(evolution, evolutions(load(text), 0.5, 2))


def test_a_long_register_runs_in_stretches():
    evolution = Qubitization(COMPLEX_1, error=1e-4).under_register(0.05, 32)
    assert (evolution.signals, evolution.error <= 1e-4) == (2, True)
    assert_readings_agree(evolution, evolutions(COMPLEX_1, 0.05, 32))


def test_a_users_encoding_needs_twice_the_queries_unless_it_undoes_itself():
    circuit, alpha = linear_combination(COMPLEX_1)
    queries = []
    for self_inverse in (True, False):
        if not self_inverse:  # a phase outside the block changes U², and not the block
            circuit.t(1)
        encoding = from_circuit(circuit, 1, alpha=alpha, self_inverse=self_inverse)
        evolution = Qubitization(COMPLEX_1, error=1e-4, encoding=encoding).under_register(0.8, 2)
        assert_readings_agree(evolution, evolutions(COMPLEX_1, 0.8, 2))
        queries.append(evolution.counts().queries["oracle"])
    assert queries[1] == 2 * queries[0]


def test_queries_grow_with_alpha_times_time():
    evolution = Qubitization("tfim:100", error=1e-3).under_register(4, 2)
    assert 2 * 398 < evolution.counts().queries["hamiltonian"] < 2.2 * 398


def test_several_periodic_functions_at_once():
    shifted = COMPLEX_2 + load("0.4*II")
    wave = periodic(lambda theta: np.exp(np.sin(theta) - 1), error=1e-3)
    both = Qubitization(shifted, error=1e-3).periodic([wave, wave.shifted(np.pi)], 9)
    turn = expm(2j * np.pi * dense.matrix(shifted) / 9)
    sine = (turn - turn.conj().T) / 2j
    assert both.error <= 2e-3
    assert_readings_agree(both, block_diag(expm(sine), expm(-sine)) / np.e)


def test_refusals():
    with pytest.raises(InputError, match="square block on 2 qubits"):
        Qubitization("tfim:2", error=0.1, encoding=Pauli("X"))
    with pytest.raises(TooLargeError, match="use a product formula"):
        Qubitization("1e6*X0", error=0.1).under_register(1, 2).circuit()
