"""What probes cannot show must not end in a claim."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, partial_trace
from scipy.special import softmax
from scipy.stats import binom

import qgibbs
from qgibbs import thresholds
from qgibbs.api import DEFAULTS, problem_of
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.problem.regions import regions
from qgibbs.problem.start import read_start
from qgibbs.problem.wells import Strings
from qgibbs.verify.doubts import first_doubt
from qgibbs.verify.extrapolation import distance_of_levels
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")


def flipped(size, qubits):
    circuit = QuantumCircuit(size)
    circuit.x(qubits)
    return circuit


def entangled(size):
    circuit = QuantumCircuit(size)
    circuit.h(0)
    circuit.cx(0, size - 1)
    return circuit


def rotated(model):
    """With Y in place of Z on the even qubits and −X on the odd ones, which hides its order."""
    hamiltonian = load(model)
    circuit = QuantumCircuit(size := hamiltonian.num_qubits)
    circuit.sx(range(0, size, 2))
    circuit.ry(-np.pi / 2, range(1, size, 2))
    return SparsePauliOp(hamiltonian.paulis.evolve(circuit), hamiltonian.coeffs)


def system(model, beta, initial="mixed"):
    return problem_of(load(model), beta, DEFAULTS | {"initial": initial})


def doubt(model, beta, initial="mixed"):
    whole = system(model, beta, initial)
    return first_doubt(whole, regions(whole, 6, 64), 0.02)


@pytest.mark.parametrize(
    ("model", "beta", "initial", "reason"),
    [
        ("mfim:4x4,periodic,h=0,g=-1", 1, "zero", "the start lies in a second well"),
        ("mfim:4x4,h=0,g=0.5", 1, flipped(16, range(16)), "the start lies in a second well"),
        ("mfim:30,ring,h=0.1,g=-0.5", 2, "zero", "the start lies in a second well"),
        ("mfim:4x4,periodic,h=0.01,g=1", 1, "mixed", "a second well, which a field hides"),
        (rotated("mfim:4x4,periodic,h=0.2,g=1"), 1, "mixed", "a second well, which a field hides"),
        ("tfim:20", 0.3, entangled(20), "the start entangles qubits"),
        ("hubbard:4x4", 1, "mixed", "terms on 9 qubits, and holds no such term whole"),
        ("tfim:4x4x4", 0.01, "mixed", None),
        ("tfim:30", 10, "mixed", "correlations are longer than a probe"),
        ("heisenberg:30", 10, "mixed", "correlations are longer than a probe"),
        ("hubbard:15,u=0", 10, "mixed", "correlations"),
        ("tfim:30", 1, "zero", None),
        ("tfim:30,h=2", 10, "mixed", None),
        ("mfim:30,h=0.1,g=0.5", 2, "zero", None),
        ("mfim:4x4,periodic,h=0.01,g=5", 1, flipped(16, range(16)), None),
        ("hubbard:15", 1, "mixed", None),
    ],
)
def test_probes_are_doubted_for_the_right_reason_and_only_then(model, beta, initial, reason):
    found = doubt(model, beta, initial)
    assert found is None if reason is None else reason in found


def test_a_probe_that_chops_terms_is_doubted():
    bonds = [("ZZ", [a, b], 1) for a in range(16) for b in range(a)]
    assert "cuts through most" in doubt(SparsePauliOp.from_sparse_list(bonds, 16), 0.01)


@pytest.mark.parametrize(("weight", "is_doubted"), [(0.3, True), (1e-4, False)])
def test_a_wide_term_is_doubted_unless_it_is_too_weak_to_matter(weight, is_doubted):
    hamiltonian = load("tfim:12") + SparsePauliOp("Y" * 12, weight)
    assert (doubt(hamiltonian, 0.5) is not None) == is_doubted


def test_a_plan_is_unknown_where_a_field_hides_a_well():
    plan = qgibbs.compile("mfim:5x5,periodic,h=0.01,g=1", 1).plan
    assert plan.verdict == "unknown"
    assert "second well" in plan.warnings[0]


@pytest.mark.usefixtures("briefly_tuned")
def test_cycles_share_the_doubts_of_steps():
    options = {"method": "bath", "epsilon": 0.2, "initial": entangled(12)}
    plan = qgibbs.compile("tfim:12", 0.2, **options).plan
    assert (plan.verdict, "entangles" in plan.evidence) == ("unknown", True)


@pytest.mark.usefixtures("briefly_measured")
def test_monte_carlo_refutes_a_start_in_the_wrong_well(monkeypatch):
    monkeypatch.setattr(thresholds, "DOUBLINGS", (0, 0))
    plan = qgibbs.compile("mfim:4x4,periodic,h=0,g=-1", 1, initial="zero").plan
    assert (plan.verdict, plan.budget.basis) == ("missed", "sampled")


@pytest.mark.usefixtures("only_probes")
def test_monte_carlo_sees_a_choice_of_well_that_the_energy_does_not(monkeypatch):
    """From all zeros the energy is soon right, while the spins still point the same way."""
    monkeypatch.setattr(thresholds, "DOUBLINGS", (0, 0))
    monkeypatch.setattr(thresholds, "MOST_TRANSMISSION", 0)
    sampler = qgibbs.compile("tfim:3x4,periodic,h=0", 0.33, initial="zero", epsilon=0.1)
    assert distance_on_bits(sampler) > 0.1
    assert sampler.plan.verdict == "unknown"


def test_a_plan_says_why_monte_carlo_did_not_test_it():
    tilted = QuantumCircuit(16)
    tilted.ry(1, range(16))
    plan = qgibbs.compile("tfim:4x4,h=0", 0.1, initial=tilted).plan
    assert "Monte Carlo cannot follow it, as it needs the mixed start, or a basis" in plan.evidence


def distance_on_bits(sampler):
    """Of a diagonal H's chain from a diagonal start, by the probability of every bit string."""
    size, start = sampler.hamiltonian.num_qubits, sampler._chain.start
    state = np.full([2] * size, 0.5**size)
    if not start.is_mixed:
        state = np.zeros([2] * size)
        state[tuple(int(z < 0) for z in start.spins[::-1, 2])] = 1
    chances = {x: (np.abs(x.kraus()) ** 2).sum(axis=0) for x in sampler._chain.distinct}
    for step in sampler.steps * sampler.plan.sweeps:
        axes, count = [size - 1 - site for site in reversed(step.sites)], len(step.sites)
        table = chances[step.local].reshape([2] * 2 * count)
        state = np.tensordot(table, state, (range(count, 2 * count), axes))
        state = np.moveaxis(state, range(count), axes)
    energies = sampler.hamiltonian.to_matrix(sparse=True).diagonal().real
    return np.abs(state.ravel() - softmax(-sampler.beta * energies)).sum() / 2


@pytest.mark.usefixtures("only_probes")
@pytest.mark.parametrize(
    ("model", "beta", "initial"),
    [
        ("mfim:4x4,periodic,h=0,g=3", 0.32, "mixed"),  # rare levels, which the bulk alone has
        ("tfim:16,ring,h=0", 0.85, "zero"),  # a barrier, which a probe's edges lower
        ("mfim:14,h=0,g=1.5", 0.5, flipped(14, range(7))),
    ],
)
def test_what_probes_expect_holds_on_every_bit_string(model, beta, initial, monkeypatch):
    monkeypatch.setattr(qgibbs.verify.sampling, "obstacle", lambda *_: "too large")
    sampler = qgibbs.compile(model, beta, initial=initial)
    assert sampler.plan.verdict == "expected"
    assert distance_on_bits(sampler) <= 0.02


@pytest.mark.parametrize("chance", [1e-4, 0.01, 0.4])
def test_the_levels_give_the_distance_of_many_copies_whether_they_are_rare_or_common(chance):
    right, error, copies = np.array([1 - chance, chance]), 0.002, np.arange(201)
    found = distance_of_levels(200 * right, error * chance * np.array([-1, 1]) / right)
    difference = binom.pmf(copies, 200, chance * (1 + error)) - binom.pmf(copies, 200, chance)
    assert found == pytest.approx(np.abs(difference).sum() / 2, rel=0.05)


@given(st.integers(0, 10**6))
def test_a_probe_starts_from_its_part_of_a_product_state(seed):
    random, circuit = np.random.default_rng(seed), flipped(5, [0])
    circuit.cx(0, 3)
    for qubit in random.integers(5, size=6):
        circuit.u(*random.normal(size=3), qubit)
    circuit.reset(int(random.integers(5)))
    expected = partial_trace(DensityMatrix(circuit), [0, 2]).data
    assert read_start(circuit, 5).on([1, 3, 4]).density_matrix() == pytest.approx(expected)


def test_a_region_with_another_start_gets_a_probe_of_its_own():
    starts = [each.probe.start for each in regions(system("tfim:40", 1, flipped(40, [29])), 6, 64)]
    assert {round(each[0, 0].real) for each in starts} == {0, 1}


def test_the_mean_field_has_the_energy_of_a_product_state_and_its_gradient():
    hamiltonian, random = dense.random_chain(4, 2, reach=2), np.random.default_rng(0)
    hamiltonian += SparsePauliOp("XYZY", 0.7)
    spins, change = random.uniform(-0.5, 0.5, (2, 4, 3))

    def energy(spins):
        state = np.ones((1, 1))
        for x, y, z in spins:
            state = np.kron([[1 + z, x - 1j * y], [x + 1j * y, 1 - z]], state) / 2
        return np.vdot(state, dense.matrix(hamiltonian)).real

    strings, weights = Strings(SparseTerms.of(hamiltonian)), hamiltonian.coeffs.real
    slope = (energy(spins + 1e-5 * change) - energy(spins - 1e-5 * change)) / 2e-5
    assert weights @ strings.means(spins) == pytest.approx(energy(spins))
    assert np.vdot(strings.fields(weights, spins), change) == pytest.approx(slope)


@pytest.mark.usefixtures("briefly_measured")
def test_a_plan_that_monte_carlo_neither_contradicts_nor_supports_keeps_its_sweeps(monkeypatch):
    plan = qgibbs.compile("toric:3x3", 0.3).plan
    monkeypatch.setattr(thresholds, "DOUBLINGS", (0, 0))
    assert (plan.verdict, "still depend on their start" in plan.evidence) == ("unknown", True)
    assert plan.sweeps == qgibbs.compile("toric:3x3", 0.3).plan.sweeps
