"""A sampler's Clifford+T circuits against its estimates, and against the Gibbs state."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import qgibbs
from qgibbs.encodings import from_circuit
from qgibbs.oracles import JumpOracle
from qgibbs.resources.cliffordt import program
from qgibbs.resources.cliffordt.sequences import t_gates
from tests import dense
from tests.circuits import opaque
from tests.clifford_t import CLIFFORD_T, layers

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")

ALIKE = " + ".join(f"0.6*X{x} Y{x + 1} - 0.4*Z{x} + 0.3*Y{x + 1}" for x in range(0, 16, 2))
UNLIKE = " + ".join(f"{1 + x / 20}*Z{x} Z{x + 1} + {0.7 - x / 30}*X{x}" for x in range(15))


def prepared(circuit, size, seed=0):
    """Undoing an adder gives one state whatever is measured, so one shot has the whole answer."""
    circuit = circuit.copy()
    circuit.save_density_matrix(range(size))
    simulator = AerSimulator(method="density_matrix")
    return (
        simulator.run(circuit, shots=1, seed_simulator=seed).result().data()["density_matrix"].data
    )


def assert_is_counted(sampler, sweeps):
    resources, circuit = sampler.resources(sweeps), sampler.circuit(sweeps, gates="clifford+rz")
    own, uses = resources.clifford_t, circuit.count_ops()
    assert (t_gates(circuit), uses.get("rz", 0)) == (own.exact_t, own.rotations)
    assert own.t == resources.total_t == resources.in_all.t
    assert own.t == own.exact_t + own.rotations * resources.synthesis.t_per_rotation
    assert circuit.num_qubits == own.qubits - own.synthesis_ancillas
    assert layers(circuit) <= own.t_depth
    return own


@pytest.fixture(scope="module")
def alike():
    return qgibbs.compile(ALIKE, 0.3, epsilon=0.3, radius=1)


def test_a_two_qubit_chain_reaches_epsilon_with_the_estimated_t_gates():
    sampler = qgibbs.compile(dense.COMPLEX_2, 0.4, epsilon=0.05)
    circuit, resources = (
        sampler.circuit(gates="clifford+t"),
        sampler.resources(synthesis="gridsynth"),
    )
    assert set(circuit.count_ops()) <= {*CLIFFORD_T, "reset"}
    assert (t_gates(circuit), resources.clifford_t.basis) == (resources.total_t, "counted")
    state = prepared(circuit, 2)
    assert dense.distance(state, dense.gibbs(dense.matrix(dense.COMPLEX_2), 0.4)) <= 0.05
    assert 0 < dense.distance(state, prepared(sampler.circuit(), 2)) <= resources.synthesis.error

    own = resources.clifford_t
    model = own.exact_t + own.rotations * resources.synthesis.t_per_rotation
    assert model == pytest.approx(own.t, rel=0.06)
    assert t_gates(sampler.circuit(gates="clifford+t", step=1)) == resources.per_step[1].t


@pytest.mark.parametrize("schedule", ["sweep", "random"])
def test_phasing_leaves_the_state_as_it_is(schedule):
    start = QuantumCircuit(3)
    start.u(0.3, 0.2, 0.1, range(3))
    start.cx(0, 2)
    start.reset(1)
    hamiltonian = "0.5*Y0 + 0.5*Y1 + 0.5*Y2 + 0.3*Z0 + 0.3*Z1 + 0.3*Z2 + 0.1*X0 Z2"
    options = {"method": "patch", "radius": 0, "initial": start, "schedule": schedule}
    sampler = qgibbs.compile(hamiltonian, 1, epsilon=0.3, **options)
    plain, phased = (sampler.circuit(2, seed=3, gates=x) for x in (None, "clifford+rz"))
    assert phased.count_ops()["measure"] >= (20 if schedule == "sweep" else 3)
    assert dense.distance(prepared(phased, 3), prepared(plain, 3)) < 1e-11


@pytest.mark.parametrize("synthesis", ["mixed-fallback", "mixed-diagonal"])
def test_equal_steps_of_a_layer_share_their_rotations(alike, synthesis):
    sampler = replace(alike, plan=replace(alike.plan, synthesis=synthesis))
    own, plain = assert_is_counted(sampler, 2), sampler.resources(2).in_all
    assert own.rotations < plain.rotations / 2
    assert own.t < 0.8 * own.t_without_phasing
    assert own.t_depth < own.t / 2
    assert (own.synthesis_ancillas > 0) == (synthesis == "mixed-fallback")


@pytest.mark.usefixtures("briefly_measured")
def test_unequal_steps_share_the_rotations_of_their_series():
    sampler = qgibbs.compile(UNLIKE, 0.2, epsilon=0.3, radius=1)
    assert_is_counted(sampler, 1)
    resources = sampler.resources(1)
    series, each = resources.in_all.components["series"], resources.synthesis.t_per_rotation
    assert series.t < 0.8 * each * series.rotations


@pytest.mark.parametrize("options", [{"method": "bath"}, {"initial": "warm", "epsilon": 0.003}])
def test_cycles_and_earlier_stages_are_counted(options):
    sampler = qgibbs.compile("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1", 1, **options)
    own, resources = assert_is_counted(sampler, None), sampler.resources()
    assert sum(each.t for each in resources.per_stage) == own.t
    assert len(sampler.stages) > ("initial" in options)


def test_gridsynth_undoes_its_adders_by_gates():
    sampler = qgibbs.compile("tfim:7,J=0", 1, epsilon=0.2, method="patch", synthesis="gridsynth")
    circuit, own = sampler.circuit(1, gates="clifford+t"), sampler.resources(1).clifford_t
    assert (own.adders > 0, circuit.num_clbits) == (True, 0)
    assert (t_gates(circuit), circuit.num_qubits) == (own.t, own.qubits)
    assert own.t < 0.7 * own.t_without_phasing


def test_many_angles_are_modelled(alike, monkeypatch):
    counted = alike.resources(synthesis="gridsynth").clifford_t
    monkeypatch.setattr(program, "_MOST_SYNTHESISED", 0)
    modelled = alike.resources(synthesis="gridsynth").clifford_t
    assert (counted.basis, modelled.basis) == ("counted", "modelled")
    assert modelled.t == pytest.approx(counted.t, rel=0.05)


def test_phases_that_take_too_long_make_the_count_a_bound(monkeypatch):
    sampler = qgibbs.compile(dense.COMPLEX_2, 0.5, evolution="qsvt")
    counted = assert_is_counted(sampler, 1)
    monkeypatch.setattr(program, "_LONGEST_FILLING", 0)
    hurried = replace(sampler)
    bound = hurried.resources(1).clifford_t
    assert (counted.basis, bound.basis) == ("modelled", "bound")
    assert (counted.rotations < bound.rotations, counted.t < bound.t) == (True, True)
    assert hurried.circuit(1, gates="clifford+rz").count_ops()["rz"] == counted.rotations


@pytest.mark.parametrize("share", [0, 0.2, pytest.param(0.6, marks=pytest.mark.large), 0.95, 1])
def test_a_cap_holds_with_phasing_and_synthesis(alike, share):
    least, free = alike._chain.least_qubits, alike.resources(1).clifford_t
    cap = round(least + share * (free.qubits - least))
    own = assert_is_counted(replace(alike, _chain=alike._chain.within(cap)), 1)
    assert own.qubits <= cap + (cap == least)  # a rotation cannot do without its ancilla
    assert (own == free) == (share == 1)
    assert own.t >= free.t
    assert own.t_depth >= free.t_depth


def test_refusals(alike):
    with pytest.raises(qgibbs.InputError, match=r"choose from clifford\+t, clifford\+rz"):
        alike.circuit(gates="clifford")
    with pytest.raises(qgibbs.InputError, match="choose from gridsynth, mixed-diagonal"):
        alike.resources(synthesis="best")
    with pytest.raises(qgibbs.InputError, match="from 0 to 31"):
        alike.circuit(step=32)
    with pytest.raises(qgibbs.TooLargeError, match="fewer sweeps"):
        alike.circuit(10**7, gates="clifford+t")
    jump = JumpOracle(from_circuit(opaque("flip", 1), 1), [0], operators="X0")
    with pytest.raises(qgibbs.InputError, match=r"flip.* has no definition"):
        qgibbs.compile("Z0", 0.2, jumps=[jump]).circuit(gates="clifford+t")


def test_a_step_alone_is_the_steps_own_circuit(alike):
    assert alike.circuit(step=np.int64(3)) == alike.steps[3].circuit()
