"""Samplers on qubitization and on users' own oracles."""

from functools import partial

import pytest
from numpy.testing import assert_allclose
from qiskit import qpy
from qiskit.circuit.library import PauliEvolutionGate

import qgibbs
from qgibbs import InputError
from qgibbs.encodings import Pauli, from_circuit, pauli_sum
from qgibbs.hamiltonians import load
from qgibbs.oracles import JumpOracle, Simulation
from tests import dense
from tests.circuits import linear_combination, lowering, opaque, product_formula
from tests.dense import COMPLEX_1, COMPLEX_2

SHIFTED = COMPLEX_1 + load("0.8*I0")
CIRCUIT, ALPHA = linear_combination(SHIFTED)
ENCODING = from_circuit(CIRCUIT, 1, alpha=ALPHA, self_inverse=True, oracle="mine")


def assert_gates_reach_gibbs(sampler, hamiltonian):
    state = sampler.run(engine="aer").state
    distance = dense.distance(state, dense.gibbs(dense.matrix(hamiltonian), sampler.beta))
    assert distance - 1e-12 <= sampler.plan.budget.total <= sampler.plan.epsilon
    assert sampler.plan.assumptions == ()


def test_a_qubitized_sampler_converges():
    hamiltonian = load("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1")
    sampler = qgibbs.compile(hamiltonian, 0.5, evolution="qsvt")
    assert (sampler.plan.evolution, sampler.plan.trotter_step) == ("qsvt", None)
    assert sampler.resources().sweep.queries["hamiltonian"] > 0
    assert_gates_reach_gibbs(sampler, hamiltonian)


@pytest.mark.parametrize(
    ("evolution", "query", "reject"),
    [
        pytest.param(
            evolution,
            query,
            reject,
            id=f"{name}-{reject}",
            marks=[pytest.mark.large] * ((name, reject) == ("encoding", "recursive")),
        )
        for name, evolution, query in [
            ("qubitized", "qsvt", "hamiltonian"),
            ("encoding", ENCODING, "mine"),
            ("simulation", product_formula(SHIFTED), "simulation"),
            ("simulation without the constant", product_formula(COMPLEX_1), "simulation"),
        ]
        for reject in ("recursive", "qsvt")
    ],
)
def test_each_evolution_with_each_kind_of_reject(evolution, query, reject):
    sampler = qgibbs.compile(SHIFTED, 0.8, epsilon=0.1, evolution=evolution, reject=reject)
    assert sampler.resources().sweep.queries[query] > 0
    assert_gates_reach_gibbs(sampler, SHIFTED)


def test_the_encoding_alone_can_stand_for_a_small_hamiltonian():
    sampler = qgibbs.compile(ENCODING, 1.0, epsilon=0.05)
    assert sampler.plan.evolution == "encoding"
    assert_allclose(sampler.hamiltonian.to_matrix(), dense.matrix(SHIFTED), atol=1e-12)


@pytest.mark.parametrize("reject", ["recursive", "taylor", "qsvt"])
def test_general_jumps(reject):
    down = from_circuit(lowering(), 1)
    jumps = [JumpOracle(down, [0]), JumpOracle(down.adjoint(), [0]), "0.6*X1 + 0.3*Y1 Z0", "Z1"]
    sampler = qgibbs.compile(COMPLEX_2, 0.5, epsilon=0.05, jumps=jumps, reject=reject)
    assert len(sampler.steps) == 3
    assert_gates_reach_gibbs(sampler, COMPLEX_2)


@pytest.mark.parametrize("evolution", ["qsvt", ENCODING, product_formula(SHIFTED)])
def test_infinite_temperature(evolution):
    sampler = qgibbs.compile(SHIFTED, 0, evolution=evolution, initial="zero")
    assert_gates_reach_gibbs(sampler, SHIFTED)


def test_opaque_oracles_are_counted_by_their_queries(tmp_path):
    flip = JumpOracle(from_circuit(opaque("flip", 1), 1, oracle="flip"), [0], operators="X0")
    sampler = qgibbs.compile(
        COMPLEX_2, 1.0, evolution=lambda t: opaque("U", 2, t), jumps=[flip, "Z0", "X1", "Z1"]
    )
    counts, circuit = sampler.resources(1).total, sampler.circuit(1)
    assert counts.gates == dict(circuit.count_ops())
    assert counts.queries["simulation"] == counts.gates["c_U"] + counts.gates["c_U_dg"] > 0
    assert counts.queries["flip"] == sum(n for name, n in counts.gates.items() if "flip" in name)
    assert len(sampler.plan.assumptions) == 2

    result = sampler.run()
    assert (result.engine, result.distance <= 0.02) == ("operator", True)
    assert sum("plan takes it to be exact" in note for note in result.notes) == 2
    for engine in ("aer", "shots"):
        with pytest.raises(InputError, match="is opaque, so Aer cannot run it"):
            sampler.run(engine=engine)

    with pytest.raises(InputError, match=r"write \.qpy"):
        qgibbs.export(circuit, tmp_path / "chain.qasm")
    qgibbs.export(circuit, tmp_path / "chain.qpy")
    with (tmp_path / "chain.qpy").open("rb") as file:
        assert qpy.load(file)[0].count_ops() == circuit.count_ops()


@pytest.mark.parametrize("kind", ["encoding", "simulation"])
@pytest.mark.usefixtures("briefly_measured")
def test_oracles_of_a_large_system_are_never_simulated(kind):
    hamiltonian = load("tfim:30")
    box = from_circuit(opaque("box", 36), 30, alpha=59, self_inverse=True, oracle="encoding")
    down = from_circuit(lowering(), 1)
    jumps = [JumpOracle(each, [site]) for site in range(30) for each in (down, down.adjoint())]
    evolution = box if kind == "encoding" else product_formula(hamiltonian)
    sampler = qgibbs.compile(hamiltonian, 0.2, epsilon=0.1, evolution=evolution, jumps=jumps)
    assert (len(sampler.steps), sampler.plan.ergodic) == (30, True)
    assert sampler.resources().sweep.queries[kind] > 0
    assert "the evolution is opaque or too large" in sampler.plan.assumptions[0]


def test_a_large_circuit_is_planned_as_a_first_order_formula():
    hamiltonian = load("tfim:7")
    sampler = qgibbs.compile(hamiltonian, 0.5, evolution=partial(PauliEvolutionGate, hamiltonian))
    result = sampler.run(engine="operator")
    assert dense.distance(result.state, dense.gibbs(dense.tfim(7), 0.5)) + result.leak < 0.02
    assert "as accurate as a first-order product formula" in result.notes[-1]


def test_a_simulation_limits_the_step():
    asked = []

    def evolve(time):
        asked.append(time)
        return opaque("U", 2, time)

    qgibbs.compile(COMPLEX_2, 2.0, evolution=Simulation(COMPLEX_2, evolve, max_step=0.02)).circuit(
        1
    )
    assert 0.018 < max(asked) <= 0.02


@pytest.mark.parametrize(
    ("evolution", "message"),
    [
        ("exact", "choose from trotter, qsvt"),
        (lowering(), "a circuit alone"),
        (lambda t: None, "must return a QuantumCircuit"),
        (lambda t: product_formula(COMPLEX_1)(t), "system's 2 qubits"),
        (lambda t: product_formula(COMPLEX_2)(-t), "check the sign"),
        (lambda t: product_formula(COMPLEX_2)(1.1 * t), "not accurate enough"),
        (COMPLEX_2, "cannot be a SparsePauliOp"),
        (Simulation(2 * COMPLEX_2, product_formula(COMPLEX_2), max_step=1), "another Hamiltonian"),
        (from_circuit(opaque("box", 4), 2, alpha=0.5), "no encoding with alpha 0.5"),
        (Pauli("X"), "square block on 2"),
        (2 * pauli_sum(COMPLEX_2), "differs from H"),
    ],
)
def test_refusals(evolution, message):
    with pytest.raises(InputError, match=message):
        qgibbs.compile(COMPLEX_2, 1.0, epsilon=0.005, evolution=evolution)
