import tracemalloc

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qgibbs.api import DEFAULTS, problem_of
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import anticommutation

labels = st.text("IIXYZ", min_size=4, max_size=4)
terms = st.tuples(labels, st.sampled_from([-1, 0, 1, 0.5j]))
sums = st.lists(terms, min_size=1, max_size=12).map(SparsePauliOp.from_list)


@given(sums)
def test_terms_are_simplified_as_qiskit_does(operator):
    assert SparseTerms.of(operator).simplified().operator == operator.simplify(atol=0, rtol=0)


@given(sums, st.permutations(range(6)))
def test_terms_go_to_their_qubits_and_come_back(operator, qubits):
    placed = SparseTerms.of(operator).placed(qubits[:4], 6)
    assert placed.operator == operator.apply_layout(qubits[:4], 6)
    assert placed.on(qubits[:4]).operator == operator


@given(sums, sums)
def test_anticommutation_is_that_of_qiskit(first, second):
    expected = [second.paulis.anticommutes(each) for each in first.paulis]
    assert np.array_equal(anticommutation(first, second).toarray(), expected)


def test_a_long_chain_is_cut_in_less_memory_than_one_operator_on_all_qubits():
    tracemalloc.start()
    try:
        problem = problem_of(read("tfim:4000").terms, 1, DEFAULTS)
        assert len(problem.neighbourhoods(2).distinct) < 20
        assert problem.probe(6).hamiltonian.num_qubits == 6
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < len(problem.terms) * problem.num_qubits
