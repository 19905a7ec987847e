import numpy as np
import pytest
from scipy.linalg import sqrtm

import qgibbs
from qgibbs import api
from qgibbs.filters.constructions import Construction
from qgibbs.filters.weights import glauber
from qgibbs.hamiltonians import load
from qgibbs.recipes.exact import exact_steps
from qgibbs.reference import Reference
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.imbalance import squared_imbalances
from qgibbs.simulation.vectors.balance import Balance
from qgibbs.verify.corridors import Corridors
from tests import dense
from tests.dense import COMPLEX_3, COMPLEX_5

COHERENT = Construction("coherent", glauber)


def by_definition(sampler):
    """The squared imbalance of each step."""
    root = sqrtm(dense.gibbs(dense.matrix(sampler.hamiltonian), sampler.beta))
    return [
        sum(np.linalg.norm(k @ root - root @ k.conj().T) ** 2 for k in step.kraus())
        for step in sampler.steps
    ]


@pytest.mark.parametrize("hamiltonian", [COMPLEX_3, dense.random_chain(7, seed=1)])
def test_a_plan_has_the_imbalance_of_its_sweep(hamiltonian):
    sampler = qgibbs.compile(hamiltonian, 0.7, epsilon=0.05)
    assert sampler.plan.imbalance == pytest.approx(sum(by_definition(sampler)) ** 0.5, rel=0.05)


@pytest.mark.parametrize("epsilon", [0.1, 0.002])
def test_vectors_give_an_imbalance_of_any_size_with_a_small_relative_error(epsilon):
    sampler = qgibbs.compile(COMPLEX_5, 0.5, epsilon=epsilon)
    terms = api.problem_of(COMPLEX_5, 0.5, api.DEFAULTS).terms
    squares, leaks = np.array([Balance(x, terms).faults(n) for n, x in enumerate(sampler.steps)]).T
    assert squares.sum() ** 0.5 == pytest.approx(sum(by_definition(sampler)) ** 0.5, rel=0.1)
    gibbs = dense.gibbs(dense.matrix(COMPLEX_5), 0.5)
    lost = sum(1 - dense.apply(step.kraus(), gibbs).trace().real for step in sampler.steps)
    assert leaks.sum() == pytest.approx(lost, rel=0.3)


def test_operators_that_are_balanced_only_together_and_up_to_a_phase_count_as_balanced():
    problem = api.problem_of(COMPLEX_3, 1, api.DEFAULTS)
    step, *_ = exact_steps(problem.neighbourhoods(None), COHERENT, 1.0)
    mixed = np.tensordot(np.array([[0.6, 0.8j], [0.8, -0.6j]]), step.kraus, 1)
    steps = [step, KrausMap(mixed, step.sites)]
    assert squared_imbalances(steps, Reference(COMPLEX_3, 1)).max() < 1e-20
    assert squared_imbalances(steps, Reference(COMPLEX_3, 1.2)).min() > 1e-5


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "radius"),
    [("heisenberg:3x3", 0.2, 1), ("tfim:3x3,h=2", 0.3, 2), (dense.random_chain(8, seed=2), 1, 2)],
)
def test_corridors_add_up_to_the_imbalance_on_the_whole_system(hamiltonian, beta, radius):
    problem = api.problem_of(load(hamiltonian), beta, api.DEFAULTS)
    steps = exact_steps(problem.neighbourhoods(radius), COHERENT, 1.0)
    whole = squared_imbalances(steps, Reference(problem.hamiltonian, 1)).sum()
    found = Corridors(problem, COHERENT, 1.0).squares(radius).sum()
    assert 0.8 < (found / whole) ** 0.5 < 1.6


def test_a_large_plan_says_where_its_imbalance_was_measured():
    """The square of it grows as the number of steps."""
    short, long = (qgibbs.compile(f"tfim:{n},ring", 0.2, target="local").plan for n in (12, 48))
    assert "on the whole system" in short.evidence
    assert "on their neighbourhoods" in long.evidence
    assert long.imbalance == pytest.approx(2 * short.imbalance, rel=0.15)
