"""A plan depends on H, and not on how its terms were written."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qgibbs
from qgibbs.hamiltonians import load
from qgibbs.oracles import ProductFormula
from qgibbs.oracles.splitting import Layering
from tests.dense import COMPLEX_3


def shuffled(hamiltonian, seed):
    operator = load(hamiltonian)
    return operator[np.random.default_rng(seed).permutation(len(operator))]


def drawn(seed):
    random = np.random.default_rng(seed)
    labels = ["".join(random.choice(list("IXYZ"), 3)) for _ in range(7)]
    return SparsePauliOp(labels, random.uniform(-0.7, 0.7, 7))


def outcome(hamiltonian, **options):
    sampler = qgibbs.compile(hamiltonian, 0.5, epsilon=0.1, **options)
    assert sampler.hamiltonian == load(hamiltonian)
    return sampler.plan, sampler.resources().total_cx


@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        *((drawn(seed), {}) for seed in (0, 3)),
        ("hubbard:2", {"jumps": "XZ"}),
        ("hubbard:2", {"jumps": "fermionic"}),
        ("mfim:12", {}),
        (COMPLEX_3, {"plain": True}),
        (COMPLEX_3, {"evolution": "qsvt"}),
        (COMPLEX_3, {"method": "patch"}),
        (COMPLEX_3, {"method": "bath"}),
    ],
)
def test_shuffled_terms_give_the_same_plan(hamiltonian, options):
    assert outcome(shuffled(hamiltonian, 1), **options) == outcome(hamiltonian, **options)


def test_so_does_an_expression_written_backwards():
    assert outcome("0.3*Y2 + X2 Z1 - 0.5*Y1 X0 + Z0") == outcome("Z0 - 0.5*X0 Y1 + Z1 X2 + 0.3*Y2")


@pytest.mark.parametrize("seed", range(5))
def test_a_product_formula_has_the_same_gates(seed):
    first, second = (
        ProductFormula(each, max_step=0.1).under_register(0.4, 2)
        for each in (drawn(seed), shuffled(drawn(seed), seed))
    )
    assert first.counts() == second.counts()
    np.testing.assert_allclose(first.matrix(), second.matrix(), atol=1e-12)


@pytest.mark.parametrize(
    ("model", "layers"),
    [("mfim:9", 2), ("heisenberg:12", 2), ("heisenberg:2x6", 3), ("heisenberg:5x5", 4)],
)
def test_a_shuffled_lattice_gets_the_fewest_layers(model, layers):
    assert {len(Layering(shuffled(model, seed)).terms) for seed in range(3)} == {layers}
