"""Moving terms between modes, against products of Majorana matrices."""

from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from qgibbs.hamiltonians.majoranas import are_odd, bare, on_modes, placed_on_modes
from qgibbs.hamiltonians.sparse_terms import SparseTerms


def product(factors, places, size):
    """Of Majorana operators, each given as a mode and a letter."""
    labels = ["I" * (size - places[p] - 1) + letter + "Z" * places[p] for p, letter in factors]
    return reduce(SparsePauliOp.dot, map(SparsePauliOp, labels))


@pytest.mark.parametrize("seed", range(40))
def test_a_product_of_majoranas_keeps_its_sign_on_any_modes(seed):
    random = np.random.default_rng(seed)
    factors = [(random.integers(4), random.choice(["X", "Y"])) for _ in range(1 + seed % 6)]
    places = random.permutation(7)[:4].tolist()
    small, large = product(factors, range(4), 4), product(factors, places, 7)
    assert placed_on_modes(SparseTerms.of(small), places, 7).operator.equiv(large)
    assert on_modes(SparseTerms.of(large), places).operator.equiv(small)
    assert are_odd(SparseTerms.of(large)).tolist() == [len(factors) % 2 == 1]


def test_a_bare_string_has_only_the_modes_of_its_term():
    terms = SparseTerms.of(SparsePauliOp(["IXZZXI", "IIIZZI", "IIYZZZ", "IIIIII", "XZIZYI"]))
    labels = ["IXIIYI", "IIIZZI", "IIYIII", "IIIIII", "XIZIXI"]
    assert bare(terms).operator.paulis.to_labels() == labels
    assert bare(bare(terms)).operator == terms.operator
