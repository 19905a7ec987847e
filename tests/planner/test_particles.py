"""A fixed number of particles, against dense numerics in the sector."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

import qgibbs
from qgibbs import InputError
from qgibbs.gates.dicke import add_dicke_state
from qgibbs.hamiltonians import load
from tests import dense, fermions

FLUX = fermions.text(fermions.plane(2, 2, seed=1)[0])
UP_AND_DOWN = [(0, 2, 4), (1, 3, 5)]


def distance_in_sector(sampler, groups, particles):
    """From the steps' Kraus operators on all states, which planning never reads."""
    hamiltonian = dense.matrix(sampler.hamiltonian)
    is_in = fermions.in_sector(sampler.hamiltonian.num_qubits, groups, particles)
    state, kraus = np.diag(is_in / is_in.sum()), [step.kraus() for step in sampler.steps]
    for each in sampler.plan.sweeps * kraus:
        state = dense.apply(each, state)
    assert abs(np.diag(state)[~is_in]).sum() < 1e-12
    return dense.distance(
        state / state.trace(), fermions.canonical(hamiltonian, sampler.beta, is_in)
    )


@pytest.mark.parametrize(
    ("hamiltonian", "particles", "groups", "options"),
    [
        ("heisenberg:4", 2, [range(4)], {}),
        (FLUX, 2, [range(4)], {}),
        ("hubbard:3", (2, 1), UP_AND_DOWN, {}),
        ("hubbard:2", 2, [range(4)], {}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"method": "patch"}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"order": 2}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"reject": "taylor", "order": 2, "plain": True}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"reject": "qsvt"}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"time": "continuous"}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"construction": "fourier"}),
        ("heisenberg:3,h=0.3", 1, [range(3)], {"jumps": ["0.5*X0 X1 + 0.5*Y0 Y1", "Z1", "Z2"]}),
    ],
)
def test_a_plan_is_what_it_says_in_its_sector(hamiltonian, particles, groups, options):
    sampler = qgibbs.compile(hamiltonian, 0.6, particles=particles, epsilon=0.05, **options)
    plan = sampler.plan
    assert (plan.verdict, plan.ergodic) == ("verified", True)
    found = distance_in_sector(sampler, groups, particles)
    assert found == pytest.approx(plan.budget.total - plan.budget.leak, abs=1e-6)


def test_a_radius_cuts_steps_in_a_sector_too():
    sampler = qgibbs.compile("hubbard:3", 0.3, particles=(1, 1), radius=1, epsilon=0.1)
    assert min(len(step.sites) for step in sampler.steps) == 4
    found = distance_in_sector(sampler, UP_AND_DOWN, (1, 1))
    assert found == pytest.approx(sampler.plan.budget.total - sampler.plan.budget.leak, abs=1e-6)


def test_the_gates_never_leave_the_sector_even_where_they_leak():
    sampler = qgibbs.compile(FLUX, 0.6, particles=2, epsilon=0.05)
    is_in = fermions.in_sector(4, [range(4)], 2)
    state = is_in * np.exp(1j * np.arange(16)) / math.sqrt(6)
    for step in sampler.steps[3:]:
        circuit = step.circuit()
        whole = np.pad(state, (0, 2**circuit.num_qubits - 16))
        ended = Statevector(whole).evolve(circuit).data.reshape(-1, 16)
        assert np.abs(ended[:, ~is_in]).max() < 1e-10
        assert np.allclose(ended[:2], step.kraus() @ state)


def test_the_start_is_the_mixed_state_of_the_sector():
    start = qgibbs.compile("hubbard:3", 0.1, particles=(2, 1), epsilon=0.1)._chain.start
    state = partial_trace(DensityMatrix(start.circuit([6] * 6)), [6]).data
    assert np.allclose(state, np.diag(fermions.in_sector(6, UP_AND_DOWN, (2, 1)) / 9))
    assert np.allclose(state, start.density_matrix())


@pytest.mark.parametrize(("size", "ones"), [(n, k) for n in (1, 4, 7) for k in range(n + 1)])
def test_dicke_states(size, ones):
    add_dicke_state(circuit := QuantumCircuit(size), range(size), ones)
    expected = fermions.in_sector(size, [range(size)], ones) / math.sqrt(math.comb(size, ones))
    assert np.allclose(Statevector(circuit).data, expected)


def test_a_start_of_the_users_must_have_the_particles():
    start = QuantumCircuit(4)
    start.x([0, 2])
    assert (
        qgibbs.compile("heisenberg:4", 0.5, particles=2, initial=start).plan.verdict == "verified"
    )
    start.h(1)
    with pytest.raises(InputError, match="does not have that number"):
        qgibbs.compile("heisenberg:4", 0.5, particles=2, initial=start)


@pytest.mark.parametrize("particles", [0, 3])
def test_a_sector_of_one_state_is_its_own_gibbs_state(particles):
    plan = qgibbs.compile("heisenberg:3", 1, particles=particles).plan
    assert plan.verdict == "verified"
    assert plan.budget.total - plan.budget.leak < 1e-9


def test_jumps_that_conserve_more_are_not_ergodic():
    with pytest.warns(qgibbs.ConvergenceWarning, match="conserve more"):
        plan = qgibbs.compile("Z0 Z1 + 0.4*Z1", 1, particles=1, jumps="Z").plan
    assert (plan.ergodic, plan.verdict) == (False, "missed")


def test_the_probe_of_sites_that_no_term_joins_mixes():
    with pytest.warns(qgibbs.ConvergenceWarning, match="diffuse"):
        plan = qgibbs.compile("hubbard:8,t=0", 0.5, particles=(4, 4)).plan
    assert plan.budget.mixing < plan.epsilon


def test_steps_by_hand_are_judged_in_the_sector():
    sampler = qgibbs.compile("hubbard:2", 0.5, particles=(1, 1))
    again = qgibbs.Sampler.from_steps(
        "hubbard:2", 0.5, sampler.steps, sampler.plan.sweeps, particles=(1, 1)
    )
    assert again.plan.budget.total == pytest.approx(sampler.plan.budget.total, abs=1e-4)
    assert again.run(engine="operator").observables["N"].value == pytest.approx(2)


def test_a_large_sector_gets_no_claim():
    with pytest.warns(qgibbs.ConvergenceWarning, match="diffuse"):
        sampler = qgibbs.compile("heisenberg:16", 0.2, particles=8, epsilon=0.1)
    assert sampler.plan.verdict == "unknown"
    with pytest.raises(qgibbs.TooLargeError, match="1,024 states"):
        qgibbs.compile("heisenberg:16", 0.2, particles=8, verify=True)


def test_spins_are_found_in_a_hamiltonian_on_qubits():
    qubits = "\n".join(f"{x.real} {label}" for label, x in load("hubbard:2").to_list())
    sampler = qgibbs.compile(qubits, 0.5, particles=(1, 1))
    assert distance_in_sector(sampler, [(0, 2), (1, 3)], (1, 1)) < 0.02


def test_a_saved_plan_keeps_its_particles(tmp_path):
    sampler = qgibbs.compile("hubbard:2", 0.5, particles=(1, 1))
    sampler.save(tmp_path / "plan.json")
    loaded = qgibbs.load(tmp_path / "plan.json")
    assert loaded.circuit() == sampler.circuit()
    assert qgibbs.compile("hubbard:2,u=4.1", 0.5, like=loaded).plan.verdict == "verified"


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        ("tfim:3", {"particles": 1}, "does not conserve"),
        (fermions.text(fermions.plane(1, 3, 0, pairing=1)[0]), {"particles": 1}, "pairing"),
        ("1e6 + X0 X1 + Y0 Y1 + 0.4*X0", {"particles": 1}, "does not conserve"),
        ("heisenberg:3", {"particles": 4}, "do not fit in the 3 qubits"),
        ("hubbard:2", {"particles": (3, 0)}, "2 modes of each spin"),
        (FLUX, {"particles": (1, 1)}, "particles=2"),
        *[
            ("heisenberg:3", {"particles": x}, "whole number")
            for x in (-1, 1.5, True, "a", (1,) * 3)
        ],
        ("heisenberg:3", {"particles": 1, "jumps": "XZ"}, "changes the number"),
        ("heisenberg:3", {"particles": 1, "initial": "zero"}, "does not have that number"),
        ("heisenberg:3", {"particles": 1, "method": "bath"}, "drop particles"),
        ("heisenberg:3", {"particles": 1, "evolution": "qsvt"}, "product formulas"),
        ("heisenberg:3", {"jumps": "exchange"}, "give that as particles"),
        ("tfim:3", {"jumps": "fermionic"}, "not one of fermions"),
    ],
)
def test_refusals(hamiltonian, options, message):
    with pytest.raises(InputError, match=message):
        qgibbs.compile(hamiltonian, 1, **options)
