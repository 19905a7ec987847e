import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

import qgibbs
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.oracles.jumps import read_jumps
from qgibbs.problem.ergodicity import check_ergodicity
from tests import dense
from tests.strategies import hamiltonians, labels


@pytest.mark.parametrize(
    ("hamiltonian", "jumps", "ergodic", "message"),
    [
        ("tfim:500", "XZ", True, ""),
        ("tfim:3", "Z", True, ""),
        ("tfim:3", "X", False, "conserve X0 X1 X2"),
        ("tfim:50", "X", False, "conserve X0 X1"),
        ("mfim:3", "X1,Z1", False, "share a symmetry"),
        ("mfim:3", "X0", True, ""),
        ("X0 + Y1", "Y0,X1", True, ""),
        ("tfim:500", "+-", True, ""),
        ("X0 + Z0", "X0 + Z0", False, "share a symmetry"),
        ("X0 - Z0", "X0 + 0.5*Z0", True, ""),
        ("mfim:9", "X4,Z4", None, "may not be ergodic"),
    ],
)
def test_verdicts(hamiltonian, jumps, ergodic, message):
    operator = load(hamiltonian)
    verdict = check_ergodicity(SparseTerms.of(operator), read_jumps(jumps, operator.num_qubits))
    assert verdict.ergodic is ergodic
    assert message in verdict.warning if message else verdict.warning is None


@settings(max_examples=100)
@given(hamiltonians(sizes=[2]), st.lists(labels(2).filter(lambda x: x != "II"), min_size=1))
def test_the_verdict_is_that_of_the_commutant(hamiltonian, jumps):
    # Round weights keep clear of the line between a weakly broken symmetry and an exact one.
    rounded = np.ceil(4 * hamiltonian.coeffs.real) / 4 + 0.125
    hamiltonian = SparsePauliOp(hamiltonian.paulis, rounded)
    tick, paulis = expm(0.37j * dense.matrix(hamiltonian)), [*map(dense.pauli, sorted({*jumps}))]
    evolutions = [np.linalg.matrix_power(tick, time) for time in range(30)]
    evolved = [u @ jump @ u.conj().T for u in evolutions for jump in paulis]
    commutators = np.vstack([np.kron(a, np.eye(4)) - np.kron(np.eye(4), a.T) for a in evolved])
    conserved = 16 - np.linalg.matrix_rank(commutators, tol=1e-8)
    assert check_ergodicity(SparseTerms.of(hamiltonian), read_jumps(jumps, 2)).ergodic == (
        conserved == 1
    )


def test_compiling_warns_once_and_the_chain_does_stall():
    with pytest.warns(qgibbs.ConvergenceWarning, match="not ergodic") as caught:
        sampler = qgibbs.compile("tfim:2", beta=1, jumps="X")
    assert len(caught) == 1
    assert sampler.plan.warnings == (str(caught[0].message),)
    assert sampler.run(200).distance > 0.1
