"""Steps on fermionic modes have the right signs, alone and side by side."""

import itertools
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, partial_trace, random_statevector

import qgibbs
from qgibbs.gates.gathering import Gathered, gathering, gathering_counts, side_by_side
from qgibbs.sampler.sweep import swept
from qgibbs.simulation.vectors.batch import Batch
from qgibbs.simulation.vectors.steps import action_of
from tests import dense, fermions

BETA = 0.4
TERMS, BONDS = fermions.plane(2, 3, seed=3, pairing=0.3)


def compiled(hamiltonian, **options):
    with warnings.catch_warnings(action="ignore", category=qgibbs.ConvergenceWarning):
        return qgibbs.compile(hamiltonian, BETA, radius=1, epsilon=0.1, **options)


@pytest.fixture(scope="module")
def sampler():
    return compiled(fermions.text(TERMS))


def simulated(circuit, state):
    """What the circuit makes of a state of the system, by the value of its ancillas."""
    whole = np.zeros(2**circuit.num_qubits, dtype=complex)
    whole[: len(state)] = state
    return Statevector(whole).evolve(circuit).data.reshape(-1, len(state))


@pytest.mark.usefixtures("without_long_fits")
def test_exact_steps_are_those_of_the_cut_fermions_as_gates():
    sampler = compiled(fermions.text(TERMS), method="patch")
    state = random_statevector(64, seed=1).data
    assert any(step.is_gathered for step in sampler.steps)
    for step in sampler.steps:
        index = int(step.jump[1:])
        near = {index // 2}.union(*(bond for bond in BONDS if index // 2 in bond))
        cut = [term for term in TERMS if near.issuperset(mode for mode, _ in term[1])]
        for weight, factors in TERMS:  # an outer mode counts as half full in a repulsion
            inner = [each for each in factors if each[0] in near]
            cut += [(weight / 2, inner)] * (len(factors) == 2 * len(inner) == 4)
        assert len(near) < 6
        hamiltonian, jump = BETA * fermions.matrix(cut, 6), fermions.majorana(index, 6)
        accept = sampler.plan.rate**0.5 * dense.reweigh(hamiltonian, jump)
        expected = np.array([accept, dense.reject(hamiltonian, dense.gram(accept))]) @ state
        found = simulated(step.circuit(), state)[:2]
        assert np.allclose(found, expected, atol=1e-5)


def test_oracle_steps_are_their_local_ones_on_the_modes(sampler):
    state = random_statevector(64, seed=2).data
    for step in sampler.steps[::3]:
        expected = np.array([fermions.lifted(x, step.sites, 6) for x in step.local.kraus()])
        assert np.allclose(step.kraus(), expected)
        assert np.allclose(simulated(step.circuit(), state)[:2], expected @ state)
        branches = action_of(step, 6).forward(Batch.of(state[:, None])).values()
        assert np.allclose([x.columns[:, 0] for x in branches], expected @ state, atol=1e-4)


def test_a_sweep_of_matrices_has_the_signs_of_its_steps(sampler):
    state = expected = dense.gibbs(fermions.matrix(fermions.plane(2, 3, seed=4)[0], 6))
    for step in sampler.steps:
        expected = dense.apply(step.kraus(), expected)
    assert np.allclose(swept(state, sampler._chain.channels(), "sweep"), expected)


def test_counts_and_depth_are_those_of_the_circuit(sampler):
    circuit, resources = sampler.circuit(2), sampler.resources(2)
    whole = resources.in_all
    assert len(sampler._chain.layers) < len(sampler.steps)
    assert dict(circuit.count_ops()) == sampler._chain.counts(2).gates
    assert (resources.total_cx, resources.qubits) == (circuit.count_ops()["cx"], circuit.num_qubits)
    assert resources.sweep_cx == sum(x.circuit().count_ops()["cx"] for x in sampler.steps)
    assert (whole.depth, whole.depth_basis) == (circuit.depth(), "exact")
    assert whole.cx == resources.total_cx
    assert "gathering" in whole.components
    for cost, step in zip(resources.per_step, sampler.steps, strict=True):
        assert cost.cx == step.counts().cx


def test_a_fault_tolerant_step_gathers_too(sampler):
    index = next(n for n, step in enumerate(sampler.steps) if step.is_gathered)
    narrow = compiled(fermions.text(TERMS), like=sampler, synthesis="gridsynth")
    state, circuit = (
        random_statevector(64, seed=5).data,
        narrow.circuit(gates="clifford+rz", step=index),
    )
    assert np.allclose(simulated(circuit, state)[:2], narrow.steps[index].kraus() @ state)


def local_step(random, size, is_odd):
    """A unitary on some modes and a label. If odd, the label tells whether their parity changed."""
    circuit = QuantumCircuit(size + 1)
    circuit.ry(random.normal(), size)
    for qubit in range(size):
        circuit.crz(random.normal(), size, qubit)
    for a, b in itertools.pairwise(range(size)):
        circuit.rxx(random.normal(), a, b)
    if is_odd:
        circuit.cx(size, size - 1)
    return circuit


@pytest.mark.parametrize("seed", range(12))
def test_steps_side_by_side_act_as_they_do_in_turn(seed):
    random = np.random.default_rng(seed)
    order = random.permutation(6) if seed % 3 else np.arange(6)
    sets = [sorted(each.tolist()) for each in np.split(order[:5], [2, 3 + seed % 2])]
    steps, inner, state = [], QuantumCircuit(15), random_statevector(64, seed=seed).data
    expected, alone = np.outer(state, state.conj()), 0
    for index, modes in enumerate(sets):
        is_odd, label = bool(random.integers(2)), 6 + 3 * index
        passes = modes[-1] - (0 if is_odd else modes[0]) >= len(modes)
        steps.append(Gathered(modes, label + 1 if passes else None))
        inner.compose(
            local := local_step(random, len(modes), is_odd), [*modes, label], inplace=True
        )
        kraus = Operator(local).data[:, : 2 ** len(modes)].reshape(2, -1, 2 ** len(modes))
        expected = dense.apply([fermions.lifted(x, modes, 6) for x in kraus], expected)
        own = sum(x.call.routine.counts.cx for x in gathering(modes, 6))
        assert own == gathering_counts(modes).cx
        alone += 2 * own * passes

    before, after = QuantumCircuit(15), QuantumCircuit(15)
    for circuit, fans in zip((before, after), side_by_side(steps), strict=True):
        for fan in fans:
            circuit.compose(fan.circuit, fan.call.qubits, inplace=True)
    ended = simulated(before.compose(inner).compose(after), state)
    assert np.allclose(partial_trace(Statevector(ended.ravel()), range(6, 15)).data, expected)
    assert before.compose(after).count_ops().get("cx", 0) == alone
