"""Every figure against the circuit that is emitted."""

import copy
import math
import pickle
from collections import Counter
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.synthesis import synth_mcx_1_clean_kg24

import qgibbs
from qgibbs.encodings import from_circuit
from qgibbs.gates import circuits
from qgibbs.gates.routine import Routine, gate
from qgibbs.oracles import JumpOracle
from qgibbs.resources import depth, paths
from qgibbs.resources.costs import Tallies
from tests import dense
from tests.circuits import linear_combination, lowering, opaque, product_formula
from tests.strategies import hamiltonians

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")

COMPLEX = "0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1"
CHAIN = "Z0 Z1 + 0.8*Z1 Z2 + Z2 Z3 + 0.6*Z3 Z4 + Z4 Z5 + Z5 Z6 + 0.5*Y0 + 0.5*X3"


def encoded(hamiltonian):
    circuit, alpha = linear_combination(hamiltonian)
    return from_circuit(circuit, hamiltonian.num_qubits, alpha=alpha)


METHODS = {
    "default": lambda h: {},
    "plain": lambda h: {"plain": True, "jumps": "Y"},
    "two levels": lambda h: {"order": 2, "jumps": "X0"},
    "closure": lambda h: {"closure": "sqrt", "order": 1, "jumps": "Y0"},
    "taylor": lambda h: {"reject": "taylor", "order": 2, "jumps": "Y0"},
    "reject by qsvt": lambda h: {"reject": "qsvt", "jumps": "X0"},
    "evolution by qsvt": lambda h: {"evolution": "qsvt", "jumps": "X0"},
    "fourier": lambda h: {"construction": "fourier", "jumps": "X0"},
    "phase estimation": lambda h: {"construction": "phase-estimation", "jumps": "Y0"},
    "interpolated": lambda h: {"construction": "interpolated", "sigma": 0.5, "jumps": "X0"},
    "continuous": lambda h: {"time": "continuous", "jumps": "+-"},
    "radius 0": lambda h: {"radius": 0, "initial": "zero"},
    "radius 1": lambda h: {"radius": 1, "jumps": "+-"},
    "patch": lambda h: {"method": "patch", "jumps": "Y"},
    "patch of radius 0": lambda h: {"method": "patch", "radius": 0},
    "bath": lambda h: {"method": "bath"},
    "warm": lambda h: {"initial": "warm"},
    "user's simulation": lambda h: {"evolution": product_formula(h), "jumps": "X0"},
    "user's encoding": lambda h: {"evolution": encoded(h), "jumps": "X0"},
    "user's jump": lambda h: {
        "jumps": [JumpOracle(from_circuit(lowering(), 1), [0]), "0.5*X0 - 0.5j*Y0"]
    },
    "opaque jump": lambda h: {
        "jumps": [JumpOracle(from_circuit(opaque("flip", 1), 1), [0], operators="X0")]
    },
}


def turns(circuit):
    """The rotations that need synthesis, and the T gates that do not."""
    angles = [each.params[0] for each in circuit.data if each.name in ("p", "ry", "rz")]
    eighths = np.array(angles, dtype=float) / (math.pi / 4)
    is_exact = np.abs(eighths - eighths.round()) <= 1e-12
    named = sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg"))
    return int((~is_exact).sum()), named + int((eighths.round()[is_exact] % 2).sum())


def assert_describes(cost, circuit):
    assert cost.cx == circuit.count_ops().get("cx", 0)
    assert (cost.rotations, cost.exact_t) == turns(circuit)
    assert (cost.depth, cost.depth_basis) == (circuit.depth(), "exact")
    assert cost.qubits == sum(cost.registers.values())
    parts = sum((Counter(asdict(part)) for part in cost.components.values()), Counter())
    for kind in ("cx", "toffolis", "rotations", "exact_t", "t"):
        assert parts[kind] == getattr(cost, kind)


def assert_costs(method, hamiltonian):
    sampler = qgibbs.compile(hamiltonian, 0.2, epsilon=0.08, **METHODS[method](hamiltonian))
    resources, chain = sampler.resources(2), sampler.circuit(2)
    assert_describes(resources.in_all, chain)
    assert resources.in_all.qubits == resources.qubits == chain.num_qubits
    assert resources.total.gates == chain.count_ops()
    assert resources.total_t == resources.in_all.t

    start, sweep = sampler.circuit(0), sampler.circuit(1)
    del sweep.data[: len(start.data)]
    assert_describes(resources.per_sweep, sweep)
    for step, cost in zip(sampler.steps, resources.per_step, strict=True):
        assert_describes(cost, step.circuit())
        assert cost.qubits == step.local.circuit().num_qubits
    basis = ["cx", "u", *resources.per_sweep.opaque_gates]
    if method != "opaque jump":
        plain = transpile(
            sweep, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
        assert plain.count_ops().get("cx", 0) == resources.sweep_cx
    else:
        assert len(basis) > 2


@pytest.mark.parametrize("method", METHODS)
def test_costs_are_those_of_the_circuits(method):
    assert_costs(method, dense.COMPLEX_2)


@pytest.mark.parametrize("method", ["default", "radius 0", "radius 1"])
@settings(max_examples=3, phases=[Phase.generate])
@given(hamiltonian=hamiltonians(sizes=(2, 3)))
def test_costs_are_those_of_the_circuits_of_any_hamiltonian(method, hamiltonian):
    assert_costs(method, hamiltonian)


@pytest.fixture(scope="module")
def layered():
    return qgibbs.compile(CHAIN, 0.2, epsilon=0.2, radius=1)


@pytest.mark.parametrize("sweeps", [0, 1, 7, 12])
def test_parallel_layers(layered, sweeps):
    cost, circuit = layered.resources(sweeps).in_all, layered.circuit(sweeps)
    assert_describes(cost, circuit)
    assert cost.qubits == circuit.num_qubits
    assert cost.registers["system"] == 7
    assert cost.registers["label"] > max(x.registers["label"] for x in layered.resources().per_step)


def test_depth_of_very_many_sweeps():
    sampler = qgibbs.compile(COMPLEX, 1, method="patch")
    few, more = (sampler.circuit(sweeps).depth() for sweeps in (40, 100))
    cost = sampler.resources(40 + 60 * 10**9).in_all
    assert (cost.depth, cost.depth_basis) == (few + (more - few) * 10**9, "exact")


@pytest.mark.parametrize(("module", "limit"), [(paths, "_WIDEST"), (paths, "_EFFORT")])
def test_depth_is_bounded_where_it_is_too_costly(layered, monkeypatch, module, limit):
    exact = layered.resources(3)
    true = [exact.in_all.depth, exact.per_step[0].depth]
    monkeypatch.setattr(module, limit, 0)
    bounded = layered.resources(3)
    for cost, least in zip([bounded.in_all, bounded.per_step[0]], true, strict=True):
        assert cost.depth_basis == "bound"
        assert least <= cost.depth <= 3 * least


def test_sweeps_that_never_repeat_their_shape_are_bounded(monkeypatch):
    sampler = qgibbs.compile("Z0 + X1 Y2 + Z2", 0.5, method="patch", radius=1, jumps="X0,Y1")
    monkeypatch.setattr(depth, "_EFFORT", 0)
    cost, true = sampler.resources(30).in_all, sampler.circuit(30).depth()
    assert cost.depth_basis == "bound"
    assert true <= cost.depth <= 1.1 * true


def test_a_random_schedule_has_no_exact_depth():
    sampler = qgibbs.compile(COMPLEX, 1, method="patch", schedule="random")
    assert sampler.resources().in_all.depth_basis == "estimate"


def test_the_time_register_holds_the_nodes():
    sampler = qgibbs.compile(COMPLEX, 1, reject="taylor")
    registers = sampler.resources().in_all.registers
    assert 2 ** registers["time"] >= sampler.plan.nodes
    assert sampler.plan.fused
    assert registers["time"] == sampler.plan.nodes
    assert (registers["system"], registers["label"]) == (2, 1)


def test_a_users_start_is_a_component():
    start = QuantumCircuit(2)
    start.h(0)
    start.t(0)
    start.cx(0, 1)
    start.ry(0.3, 1)
    sampler = qgibbs.compile(COMPLEX, 1, method="patch", initial=start)
    cost = sampler.resources(1).in_all
    part = cost.components["start"]
    assert (part.cx, part.exact_t, part.rotations) == (1, 1, 1)
    assert cost.depth == sampler.circuit(1).depth()


def test_the_outermost_component_counts():
    angles = [0, math.pi / 2, -3 * math.pi / 4, 0.3]
    inner = Routine(1, [gate("rz", 0, angle=each) for each in angles], component="in", toffolis=1)
    outer = Routine(1, [inner(0).repeated(10**12)], component="out")
    assert Tallies().of(Routine(2, [outer(1), gate("cx", 0, 1)])) == {
        ("control", "cx"): 1,
        **{("out", kind): 10**12 for kind in ("exact_t", "rotations", "toffolis")},
    }


def test_toffolis_are_found_in_circuits():
    circuit = QuantumCircuit(4)
    circuit.ccx(2, 0, 3)
    circuit.h(0)
    circuit.t(0)
    circuit.rccx(1, 3, 0)
    circuit.rcccx(3, 2, 1, 0)
    assert circuits.from_circuit(circuit).toffolis == 4
    assert circuits.from_circuit(circuit.inverse()).toffolis == 4
    for controls in range(3, 8):  # Khattar and Gidney's count
        assert circuits.from_circuit(synth_mcx_1_clean_kg24(controls)).toffolis == 2 * controls - 3


def test_resources_are_still_plain_counts(layered):
    resources = layered.resources(2)
    bare = qgibbs.Resources(2, resources.sweep, resources.total)
    assert bare == resources == replace(resources) == pickle.loads(pickle.dumps(resources))
    assert set(asdict(resources)) == {"sweeps", "sweep", "total"}
    assert copy.copy(resources).total_t == resources.total_t
    with pytest.raises(qgibbs.InputError, match="counts only"):
        _ = bare.total_t
