"""The one grouping of terms into measurement bases."""

import tracemalloc

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.bases import bases, measured_together
from qgibbs.hamiltonians.sparse_terms import SparseTerms


def first_basis(label, labels):
    """The number of the first that measures this string."""
    fits = [all(x in ("I", y) for x, y in zip(label, each, strict=True)) for each in labels]
    return fits.index(True)


def disordered(model):
    terms = load(model)
    return SparsePauliOp(terms.paulis, np.random.default_rng(0).uniform(0.3, 1.7, len(terms)))


@pytest.mark.parametrize(
    ("hamiltonian", "letters"),
    [("tfim:8,h=3", "ZX"), (disordered("tfim:8"), "ZX"), (disordered("heisenberg:2x4"), "ZXY")],
)
def test_a_lattice_takes_one_basis_for_each_letter(hamiltonian, letters):
    assert bases(load(hamiltonian)) == [8 * each for each in letters]


def test_heavy_terms_of_mixed_letters_go_together():
    hamiltonian = load("Z0 X1 + X0 Z1 + 0.1*Z0 + 0.1*Z1")
    assert sorted(bases(hamiltonian)) == ["XZ", "ZX"]


def test_a_constant_has_no_group_but_a_basis_to_run():
    constant = SparsePauliOp("II", 2)
    assert (measured_together(constant), bases(constant)) == ([], ["ZZ"])


@pytest.mark.parametrize("seed", range(5))
def test_counts_are_read_in_the_groups_of_the_estimate_whatever_else_is_measured(seed):
    weights = np.random.default_rng(seed).normal(size=30)
    terms = SparsePauliOp(random_pauli_list(5, 30, seed=seed, phase=False), weights)
    hamiltonian, labels = terms[:20], bases(terms[:20], [terms[20:25], terms[25:]])
    read_in = [first_basis(each, labels) for each in terms.paulis.to_labels()]
    groups = measured_together(hamiltonian)
    assert sorted(x for group in groups for x in group) == [
        number for number, each in enumerate(hamiltonian.paulis) if each.to_label() != "IIIII"
    ]
    for number, group in enumerate(groups):
        assert {read_in[term] for term in group} == {number}


def test_no_two_terms_are_compared():
    hamiltonian = SparseTerms.of(load("tfim:2000"))
    tracemalloc.start()
    labels = bases(hamiltonian)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert labels == ["Z" * 2000, "X" * 2000]
    assert peak < len(hamiltonian) ** 2 / 2
