import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import Operator, Pauli
from scipy.linalg import expm

from qgibbs.gates.circuits import to_circuit
from qgibbs.gates.paulis import rotations
from tests import dense


def checked(strings):
    turns = tuple(zip(strings, np.linspace(0.3, -1.7, len(strings)).tolist(), strict=True))
    generator = sum(angle * dense.pauli(letters[::-1]) for letters, angle in turns)
    circuit = to_circuit(rotations(turns))
    assert_allclose(Operator(circuit).data, expm(-0.5j * generator), atol=1e-12)
    return circuit.count_ops().get("cx", 0)


@pytest.mark.parametrize("count", [2, 3])
def test_terms_on_a_pair_take_one_cx_each(count):
    for first, second in itertools.product(itertools.permutations("XYZ"), repeat=2):
        assert checked([a + b for a, b in zip(first, second, strict=True)][:count]) == count


@given(st.tuples(*4 * [st.booleans()]).filter(any), st.sets(st.integers(0, 15), min_size=1))
def test_commuting_strings_that_flip_the_same_qubits(flips, patterns):
    strings = ["".join("IZXY"[2 * x + (z >> q & 1)] for q, x in enumerate(flips)) for z in patterns]
    commuting = [each for each in strings if Pauli(each).commutes(Pauli(strings[0]))]
    assert checked(commuting) <= 6 + 6 * len(commuting)


def test_a_double_excitation_shares_its_ladder():
    assert checked(["XYZX"]) == 6
    assert checked(["XXYY", "XYYX", "YXXY", "YYXX"]) <= 14
