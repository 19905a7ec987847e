"""jumps="auto", the advice to use it, and the mean field as a warm start."""

import numpy as np
import pytest
from hypothesis import given
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, partial_trace

import qgibbs
from qgibbs import api
from qgibbs.hamiltonians.loading import read
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.hamiltonians.structure import near_symmetries, symmetries
from qgibbs.problem.jump_sets import JumpSet
from tests import dense, strategies

# A ferromagnet along Y, with one spin reversed, whose flip is X0 Z1 X2 and is weakly broken.
HIDDEN = "-Y0 Y1 + 0.9*Y1 Y2 - 0.15*X0 - 0.2*Z1 - 0.1*X2 - 0.1*Y0"


@pytest.fixture(scope="module")
def hidden():
    return qgibbs.compile(HIDDEN, 2), qgibbs.compile(HIDDEN, 2, jumps="auto")


@given(strategies.hamiltonians(sizes=(2, 3)))
def test_symmetries_commute_and_near_ones_break_no_term_above_their_own(hamiltonian):
    terms = SparseTerms.of(hamiltonian).without_constant()
    paulis, sizes = terms.operator.paulis, np.abs(terms.coeffs)
    exact, near = list(symmetries(terms, 6)), list(near_symmetries(terms))
    assert len(exact) + len(near) == 2 * terms.num_qubits
    assert all(paulis.commutes(each).all() for each in exact)
    strongest = [sizes[paulis.anticommutes(each)].max() for each in near]
    assert strongest == sorted(strongest, reverse=True)


@pytest.mark.parametrize(
    ("hamiltonian", "particles"),
    [("tfim:3", None), ("hubbard:2", None), ("hubbard:3", (1, 2)), ("hubbard:2", 2)],
)
def test_the_default_set_is_the_default_jumps(hamiltonian, particles):
    arguments = api.DEFAULTS | {"jumps": None, "particles": particles}
    problem = api.problem_of(read(hamiltonian), 1, arguments)
    again = problem.with_jumps(JumpSet.default(problem.space))
    assert [x.operators for x in again.jumps] == [x.operators for x in problem.jumps]


def test_the_kinds_for_fermions_tell_the_majorana_operators_apart():
    problem = api.problem_of(read("hubbard:2"), 1, api.DEFAULTS | {"jumps": None})
    odd = problem.with_jumps(JumpSet(("odd Majoranas", "swaps")))
    assert [x.name for x in odd.jumps] == ["m1", "m3", "m5", "m7", "swap 0 2", "swap 1 3"]


def test_it_finds_a_near_symmetry_in_any_basis_and_says_why(hidden):
    default, auto = hidden
    assert "X0 Z1 X2" in [step.jump for step in auto.steps]
    assert auto.resources().total_cx < default.resources().total_cx / 3
    assert "the flip X0 Z1 X2 is nearly a symmetry" in str(auto)
    assert auto.plan.jump_choice.startswith("under the default jumps Y")
    state = auto.run(engine="aer").state
    assert dense.distance(state, dense.gibbs(dense.matrix(auto.hamiltonian), 2)) <= 0.02


def test_a_default_that_loses_much_names_the_option(hidden, command):
    assert "jumps=auto" in hidden[0].plan.advice[0]
    assert "jumps=auto" in command("estimate mfim:3,h=0.3,g=0.1 --beta 1.5")[1]
    assert not hidden[1].plan.advice
    assert not qgibbs.compile("tfim:2", 0.5).plan.advice


def test_the_choice_is_saved_and_like_finds_the_flip_again(hidden, tmp_path):
    auto = hidden[1]
    auto.save(tmp_path / "plan.json")
    loaded = qgibbs.load(tmp_path / "plan.json")
    assert (loaded.plan, loaded.circuit(1)) == (auto.plan, auto.circuit(1))
    with pytest.warns(qgibbs.ConvergenceWarning):
        larger = qgibbs.compile(HIDDEN + " - Y2 Y3 - 0.5*Z3", 2, like=loaded, epsilon=1e-4)
    assert (larger.plan.jumps, larger.steps[-1].jump) == (auto.plan.jumps, "X0 Z1 X2 Z3")


@pytest.mark.parametrize("seed", range(3))
def test_it_is_never_dearer_than_the_default(seed):
    hamiltonian = dense.random_chain(3, seed, scale=0.7)
    default, auto = (qgibbs.compile(hamiltonian, 1, jumps=x) for x in ("XZ", "auto"))
    assert auto.plan.verdict == "verified"
    assert auto.resources().total_cx <= default.resources().total_cx


@pytest.mark.parametrize(
    "options",
    [
        {"hamiltonian": "hubbard:2,u=8", "beta": 2, "chemical_potential": 4},
        {"hamiltonian": "hubbard:2", "beta": 1, "particles": (1, 1)},
        {"hamiltonian": "xxz:4,delta=3", "beta": 1, "particles": 2},
    ],
)
def test_it_serves_fermions_and_sectors(options, tmp_path):
    default, auto = (qgibbs.compile(**options, jumps=x) for x in (None, "auto"))
    assert auto.resources().total_cx < default.resources().total_cx
    auto.save(tmp_path / "plan.json")
    result = qgibbs.load(tmp_path / "plan.json").run(engine="operator")
    assert result.distance + result.leak <= 0.02


def test_a_symmetry_is_applied_half_of_the_time():
    flip = SparsePauliOp("XZY")
    hamiltonian = "0.5*Y0 - 0.3*X0 X1 + 0.4*Y1 Z2 + 0.2*X2"
    sampler = qgibbs.compile(hamiltonian, 0.3, jumps=["XZ", flip], initial="zero", epsilon=0.1)
    circuit, before = sampler.steps[-1].circuit(), dense.gibbs(dense.matrix(dense.COMPLEX_3))
    after = DensityMatrix(np.kron(np.diag([1, 0]), before)).evolve(circuit)
    turned = flip.to_matrix() @ before @ flip.to_matrix()
    assert np.allclose(partial_trace(after, [3]).data, (before + turned) / 2)
    assert circuit.count_ops()["cx"] == 3


def test_symmetries_alone_are_no_ergodic_set_for_patches():
    with pytest.warns(qgibbs.ConvergenceWarning, match="not ergodic"):
        assert qgibbs.compile("tfim:3", 1, jumps=["XXX"], method="patch").plan.verdict == "missed"


def test_a_warm_start_takes_the_mean_field_where_that_is_cheaper(tmp_path, monkeypatch):
    monkeypatch.setattr("qgibbs.planner.warming._suit_cycles", lambda _: False)
    warm, cold = (qgibbs.compile("mfim:3,h=0.3,g=2", 1, initial=x) for x in ("warm", "mixed"))
    assert (warm.plan.initial, warm.plan.verdict) == ("warm", "verified")
    assert warm.stages[0].name.endswith("from the mean-field start")
    assert warm.resources().total_cx < cold.resources().total_cx / 2
    warm.save(tmp_path / "plan.json")
    assert qgibbs.load(tmp_path / "plan.json").circuit() == warm.circuit()
    assert qgibbs.compile("mfim:3,h=0.3,g=2", 1, like=warm).circuit() == warm.circuit()


def test_only_compile_chooses_jumps():
    with pytest.raises(qgibbs.InputError, match="only compile chooses"):
        qgibbs.analyze("tfim:2", 1, jumps="auto")
    with pytest.raises(qgibbs.InputError, match="takes no jumps"):
        qgibbs.compile("tfim:2", 1, jumps="auto", method="bath")
