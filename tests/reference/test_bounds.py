"""The paper's bounds on norms and gaps, on random inputs."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qgibbs import filters
from qgibbs.filters.weights import s_c
from qgibbs.reference import BalancedMap, Reference
from qgibbs.reference.balanced import normalisation
from tests import dense
from tests.strategies import hamiltonians


def generic(hamiltonian, seed):
    """A Hermitian jump of norm 1."""
    size = 2**hamiltonian.num_qubits
    jump = np.random.default_rng(seed).normal(size=(size, size, 2)) @ [1, 1j]
    return (jump + jump.conj().T) / dense.norm(jump + jump.conj().T)


@given(hamiltonians(), st.floats(0, 50), st.integers(0, 99))
def test_reweighing_strengthens_a_jump_at_most_logarithmically(hamiltonian, beta, seed):
    reference, jump = Reference(hamiltonian, beta=beta), generic(hamiltonian, seed)
    bound = normalisation(beta * dense.norm(dense.matrix(hamiltonian)))
    assert 0.5 - 1e-12 <= dense.norm(reference.reweigh(jump, filters.s_minus)) <= bound


@given(hamiltonians(), st.floats(0, 50), st.integers(0, 99))
def test_the_fourier_transform_strengthens_no_jump(hamiltonian, beta, seed):
    reference, jump = Reference(hamiltonian, beta=beta), generic(hamiltonian, seed)
    kraus = BalancedMap(reference, [jump], construction="fourier", filter="metropolis").kraus()
    assert dense.norm(np.concatenate(kraus)) <= 1 + 1e-12


@given(hamiltonians(), st.floats(0, 50), st.integers(0, 99))
def test_the_discriminant_stays_bounded_at_any_temperature(hamiltonian, beta, seed):
    """The first bound is the paper's conjecture, and the second follows from it."""
    reference, jump = Reference(hamiltonian, beta=beta), generic(hamiltonian, seed)
    decay = dense.gram(reference.reweigh(jump, filters.s_minus))
    assert dense.norm(reference.reweigh(decay, s_c)) <= 0.5 + 1e-12
    assert dense.norm(BalancedMap(reference, [jump]).lindbladian().discriminant()) <= 1.25


def test_at_high_temperature_the_gaps_do_not_close_with_the_size():
    for size in (2, 4, 6):
        balanced = BalancedMap(Reference(f"tfim:{size}", beta=0.2))
        channel = balanced.channel()
        assert balanced.lindbladian().gap >= 0.5
        assert channel.gap >= channel.rate / (6 * size)
