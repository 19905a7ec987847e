from functools import reduce

import numpy as np
import pytest

import qgibbs
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.sparse_terms import SparseTerms
from qgibbs.resources.paper_bound import paper_bound

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")

TWO = "0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1"
FOUR = f"{TWO} + 0.6*Z1 X2 - 0.9*Y2 Z3 + 0.3*X3"


def dense_gap(sampler):
    steps = [sum(np.kron(k, k.conj()) for k in step.kraus()) for step in sampler.steps]
    if sampler.plan.schedule == "random":
        steps = [np.mean(steps, axis=0)] * len(steps)
    *_, second, first = np.sort(np.abs(np.linalg.eigvals(reduce(np.matmul, steps[::-1]))))
    return 1 - second / first


@pytest.mark.parametrize(
    ("hamiltonian", "options"),
    [
        (TWO, {}),
        (TWO, {"method": "patch", "schedule": "random"}),
        (FOUR, {"radius": 1}),
        (FOUR, {"schedule": "random"}),
    ],
)
def test_the_gap_is_that_of_the_superoperator(hamiltonian, options):
    sampler = qgibbs.compile(hamiltonian, 0.6, epsilon=0.05, **options)
    mixing = sampler.resources().mixing
    assert mixing.gap == pytest.approx(dense_gap(sampler), abs=1e-6)
    assert mixing.gap > 0.01
    assert (mixing.basis, sampler.resources(3).mixing.basis) == ("computed", "user")


def test_a_second_fixed_point_closes_the_gap():
    sampler = qgibbs.compile("tfim:4", 0.3, jumps="X", method="patch", radius=1)
    assert sampler.resources().mixing.gap < 1e-6


@pytest.mark.parametrize(("model", "basis"), [("tfim:8", "computed"), ("tfim:5x5", "extrapolated")])
@pytest.mark.usefixtures("briefly_measured")
def test_a_large_system_has_no_gap_and_says_so(model, basis):
    resources = qgibbs.compile(model, 0.2, method="patch", radius=0).resources()
    assert (resources.mixing.basis, resources.mixing.gap) == (basis, None)
    assert (resources.paper_bound.condition, resources.paper_bound.computed_gap) == (
        "unknown",
        None,
    )


@pytest.mark.parametrize(
    ("model", "beta", "gap", "condition"),
    [
        ("tfim:2", 0, 1 / 6, "holds"),
        ("tfim:3", 0.1, 0.087016775, "unknown"),
        ("tfim:3", 1, 0.024940795, "fails"),
        ("tfim:4", 1, 0.013278101, "fails"),
    ],
)
def test_the_papers_chain(model, beta, gap, condition):
    hamiltonian = load(model)
    bound = paper_bound(SparseTerms.of(hamiltonian), beta, 0.02)
    s = 1 + np.log(1 + beta * np.linalg.norm(hamiltonian.to_matrix(), 2) / 2) / np.pi
    assert bound.gap == pytest.approx(1 / (6 * hamiltonian.num_qubits * s**2))
    assert (bound.computed_gap, bound.condition) == (pytest.approx(gap, rel=1e-5), condition)


def test_the_papers_sweeps_and_velocity():
    # At beta 0 a step takes one qubit's |0> a third of the way to the maximally mixed state.
    needed = np.log(0.5 / 1e-3) / -np.log(2 / 3) / 3
    assert needed <= paper_bound(SparseTerms.of(load("Z0")), 0, 1e-3).sweeps <= 3 * needed
    assert paper_bound(SparseTerms.of(load("tfim:9,h=3")), 0.5, 0.02).beta_j == 0.5 * (2 + 2 + 3)
