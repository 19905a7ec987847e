import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp, random_clifford

import qgibbs
from qgibbs.simulation.montecarlo.signs import KnownSigns
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")

# XX·ZZ = −YY, so the three cannot all be 1; and the triangle is frustrated.
COMMUTING = "0.5*X0 X1 - 0.7*Z0 Z1 + 0.4*Y0 Y1 + 0.6*Y2 Z3 + 0.5*Z3 X4 + 0.3*Y2 X4 - 0.4*Y2 + 2"


@given(st.integers(0, 10**6))
def test_the_signs_of_a_sector_belong_to_some_state(seed):
    random = np.random.default_rng(seed)
    diagonal = PauliList.from_symplectic(random.integers(2, size=(6, 3)), np.zeros((6, 3), int))
    terms = diagonal.evolve(random_clifford(3, seed))
    terms.phase = np.zeros(6, int)
    sector, state = KnownSigns(terms), np.eye(8)
    for sign, term in zip(sector.means(terms), terms, strict=True):
        state = state @ (np.eye(8) + sign * term.to_matrix()) / 2
    others = PauliList.from_symplectic(*random.integers(2, size=(2, 20, 3)))
    means = [np.trace(state @ each.to_matrix()) / np.trace(state) for each in others]
    assert sector.means(others) == pytest.approx(means)


@pytest.mark.parametrize("options", [{"jumps": "XYZ"}, {"method": "patch", "radius": 1}])
def test_runs_agree_with_the_density_matrix_within_their_errors(options):
    sampler = qgibbs.compile(COMMUTING, 1, **options)
    asked = {"sweeps": 2, "observables": ["Z3", "X0", "Y0 Y1 X4"]}
    exact = sampler.run(engine="operator", **asked)
    ours = sampler.run(engine="monte-carlo", shots=40_000, seed=1, **asked)
    assert abs(ours.energy - exact.energy) < 4 * ours.energy_error < 0.03
    assert ours.history[1].energy == pytest.approx(exact.history[1].energy, abs=0.03)
    for name, (value, error) in [*ours.observables.items(), ("C", ours.heat_capacity)]:
        expected, _ = exact.observables.get(name, exact.heat_capacity)
        assert abs(value - expected) <= 4 * error + 1e-9
    assert ours.leak == pytest.approx(exact.leak, rel=0.2, abs=1e-9)


@pytest.mark.parametrize("jumps", ["XZ", "XYZ"])
def test_runs_from_a_basis_state_agree_with_the_density_matrix(jumps):
    start = QuantumCircuit(4)
    start.x([0, 2])
    sampler = qgibbs.compile("Z0 Z1 - 0.7*Z1 Z2 + 0.5*Z1 Z2 Z3", 1, initial=start, jumps=jumps)
    asked = {"sweeps": 2, "observables": ["Z0", "Z1", "Z0 Z3", "X2"]}
    exact = sampler.run(engine="operator", **asked)
    ours = sampler.run(engine="monte-carlo", shots=40_000, seed=1, **asked)
    assert abs(exact.observables["Z1"].value) > 0.1
    for name, (value, error) in ours.observables.items():
        assert abs(value - exact.observables[name].value) <= 4 * error + 1e-9


def test_it_is_the_default_on_a_commuting_lattice_and_is_seeded():
    sampler = qgibbs.compile("tfim:5x5,h=0,periodic", 0.1)
    first, second = (sampler.run(shots=20_000, seed=3) for _ in range(2))
    assert (first.engine, first.energy) == ("monte-carlo", second.energy)
    series = -50 * (np.tanh(0.1) + 2 * np.tanh(0.1) ** 3)  # in high temperature, to squares
    assert first.energy == pytest.approx(series, abs=0.2 + 4 * first.energy_error)


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        (dense.COMPLEX_2, {}, "do not commute"),
        (SparsePauliOp("XX"), {"initial": "zero"}, "the mixed start"),
        (SparsePauliOp("ZI"), {"initial": "zero"}, "a term on each qubit"),
        (SparsePauliOp("ZZ"), {"jumps": "+-"}, "Pauli strings for jumps"),
    ],
)
def test_what_is_not_classical_is_refused(hamiltonian, options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        qgibbs.compile(hamiltonian, 0.3, **options).run(engine="monte-carlo")
