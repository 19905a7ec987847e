"""Channels, Lindbladians, their gaps and their discriminants."""

import sys

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qiskit.quantum_info import DensityMatrix, Kraus, SuperOp, partial_trace
from scipy.linalg import expm

from qgibbs import InputError
from qgibbs.filters.constructions import QUANTUM
from qgibbs.reference import BalancedMap, Lindbladian, Reference
from qgibbs.reference.krylov import Trajectory
from qgibbs.reference.superoperator import Transitions
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3, COMPLEX_5, pauli
from tests.strategies import hamiltonians


@pytest.mark.parametrize(
    ("size", "beta", "energy", "continuous", "discrete"),
    [
        (2, 1, -1.835380036, 0.561629138, 0.063235786),
        (3, 0.1, -0.495716710, 0.864846360, 0.087016775),
        (3, 1, -2.949125079, 0.380302338, 0.024940795),
        (4, 1, -4.066736273, 0.298649235, 0.013278101),
    ],
)
def test_known_gaps_of_the_ising_chain(size, beta, energy, continuous, discrete):
    reference = Reference(f"tfim:{size}", beta=beta)
    balanced = BalancedMap(reference, "XYZ")
    found = reference.energy, balanced.lindbladian().gap, balanced.channel().gap
    assert found == pytest.approx((energy, continuous, discrete), abs=1e-9)


@pytest.mark.parametrize("hamiltonian", [COMPLEX_2, "heisenberg:3", COMPLEX_5])
def test_at_infinite_temperature_the_gap_is_1(hamiltonian):
    assert BalancedMap(Reference(hamiltonian, beta=0)).lindbladian().gap == pytest.approx(1)


@given(
    hamiltonians(), st.floats(0, 4), st.sampled_from(QUANTUM), st.sampled_from(["XYZ", "XZ", "+-"])
)
def test_the_discrete_gap_is_never_below_the_continuous_one(hamiltonian, beta, construction, jumps):
    balanced = BalancedMap(Reference(hamiltonian, beta=beta), jumps, construction=construction)
    channel = balanced.channel()
    lindbladian = balanced.lindbladian(channel.rate / len(balanced.jumps))
    assert channel.gap >= lindbladian.gap - 1e-10
    difference = np.eye(len(channel.matrix())) - channel.discriminant() + lindbladian.discriminant()
    assert np.linalg.eigvalsh(difference)[0] > -1e-12


def test_the_channel_is_the_mean_of_each_jump_with_its_own_k():
    h, rate = dense.matrix(COMPLEX_2), 0.7
    parts = [paper.fourier(h, pauli(label), paper.glauber, 1) for label in ("IX", "YI")]
    literal = np.mean([paper.channel(h, rate * each) for each in parts], axis=0)
    channel = BalancedMap(Reference(COMPLEX_2, beta=1), "X0,Y1", construction="fourier").channel(
        rate
    )
    assert_allclose(paper.by_rows(channel.matrix()), literal, atol=1e-9)
    assert_allclose(channel.matrix(), SuperOp(Kraus(list(channel.kraus()))).data, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "construction"),
    [
        ("channel", "coherent"),
        ("channel", "interpolated"),
        pytest.param("channel", "davies", marks=pytest.mark.large),
        ("lindbladian", "coherent"),
        pytest.param("lindbladian", "interpolated", marks=pytest.mark.large),
        ("lindbladian", "davies"),
    ],
)
def test_on_five_qubits_the_iterations_agree_with_the_matrix(construction, kind):
    balanced = BalancedMap(
        Reference(COMPLEX_5, beta=1), "X0,Y1,Z2,X3,Y4", construction=construction
    )
    dynamics = getattr(balanced, kind)()
    matrix = paper.by_rows(dynamics.matrix())
    *_, second, first = np.linalg.eigvalsh(paper.discriminant(dense.matrix(COMPLEX_5), matrix))
    assert dynamics.gap == pytest.approx(first - second, rel=1e-7)
    generic = np.random.default_rng(0).normal(size=(32, 32, 2)) @ [1, 1j]
    assert_allclose(dynamics(generic), dense.evolve(matrix, generic, 1), atol=1e-12)


def test_the_residual_sees_a_map_that_is_not_balanced():
    reference, jump = Reference(COMPLEX_3, beta=1), pauli("IXI")[None]
    unbalanced = Lindbladian(reference._basis, [Transitions.of(reference._basis.into(jump))], 1.0)
    tilted = unbalanced.discriminant()
    defect = dense.norm(tilted - tilted.conj().T)
    assert 0.5 < defect / 2 < unbalanced.balance_residual <= defect


@pytest.mark.parametrize("construction", ["coherent", "fourier"])
@pytest.mark.parametrize(("kind", "top"), [("channel", 1), ("lindbladian", 0)])
def test_the_discriminant_has_the_purified_gibbs_state_on_top(construction, kind, top):
    reference, h = Reference(COMPLEX_2, beta=1.5), 1.5 * dense.matrix(COMPLEX_2)
    dynamics = getattr(BalancedMap(reference, construction=construction), kind)()
    literal = paper.discriminant(h, paper.by_rows(dynamics.matrix()))
    assert_allclose(paper.by_rows(dynamics.discriminant()), literal, atol=1e-12)
    values, vectors = np.linalg.eigh(dynamics.discriminant())
    assert values[-2:] == pytest.approx([top - dynamics.gap, top], abs=1e-12)
    assert abs(np.vdot(vectors[:, -1], reference.purified_state)) == pytest.approx(1)
    assert_allclose(
        partial_trace(DensityMatrix(vectors[:, -1]), [2, 3]), dense.gibbs(h), atol=1e-10
    )


@pytest.mark.parametrize("construction", QUANTUM)
def test_qutips_steady_state_is_the_gibbs_state(construction):
    lindbladian = BalancedMap(Reference(COMPLEX_3, beta=1), construction=construction).lindbladian()
    exported = lindbladian.to_qutip()
    steady = qutip.steadystate(*exported)
    assert steady.dims == [[2, 2, 2], [2, 2, 2]]
    assert dense.distance(steady.full(), dense.gibbs(dense.matrix(COMPLEX_3))) < 1e-9
    assert_allclose(qutip.liouvillian(*exported).full(), lindbladian.matrix(), atol=1e-10)


def test_without_qutip_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qutip", None)
    with pytest.raises(InputError, match=r"qgibbs\[qutip\]"):
        BalancedMap(Reference("Z0", beta=1)).lindbladian().to_qutip()


def test_the_default_rate_gives_way_to_strong_jumps_and_a_given_one_is_refused():
    balanced = BalancedMap(Reference("Z0", beta=0), "3*X0 + Z0", filter="metropolis")
    assert balanced.channel().rate == pytest.approx(0.095)
    with pytest.raises(InputError, match=r"use a rate under 0\.095"):
        balanced.channel(0.1)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_trajectory_is_that_of_the_matrix(discrete):
    random = np.random.default_rng(0)
    moves = random.random((300, 300)) ** 60 / 30
    generator, start = moves - np.diag(moves.sum(axis=0)), np.eye(300)[0]
    trajectory = Trajectory(generator.__matmul__, start, discrete=discrete, tolerance=1e-12)
    step = np.eye(300) + generator if discrete else expm(generator)
    for time in (0, 1, 30):
        assert_allclose(trajectory(time), np.linalg.matrix_power(step, time) @ start, atol=1e-10)
    assert_allclose(trajectory.limit, np.linalg.matrix_power(step, 4096) @ start, atol=1e-10)
