"""The constructions that resolve the energy, as gates."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qgibbs
from qgibbs import InputError
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_1, COMPLEX_2, pauli
from tests.readings import columns, fixed_point_of_gates
from tests.strategies import hamiltonians

RESOLVING = ["fourier", "phase-estimation", "interpolated"]


@pytest.mark.parametrize("construction", RESOLVING)
def test_the_gates_fix_the_gibbs_state(construction):
    sampler = qgibbs.compile(COMPLEX_2, 0.5, epsilon=0.05, construction=construction)
    gibbs = dense.gibbs(dense.matrix(COMPLEX_2), 0.5)
    assert dense.distance(fixed_point_of_gates(sampler), gibbs) < 0.05
    assert sampler.run(engine="aer").distance <= sampler.plan.budget.total <= 0.05
    assert dense.distance(np.eye(4) / 4, gibbs) > 0.15


@cache
def papers_maps(filter, sigma):
    h, gamma = dense.matrix(COMPLEX_2), getattr(paper, filter)
    return {name: f(h, pauli("IX"), gamma, sigma) for name, f in paper.LINEAR.items()}


@pytest.mark.parametrize("construction", RESOLVING)
@pytest.mark.parametrize(("filter", "sigma"), [("glauber", 0.7), ("metropolis", 1.5)])
def test_the_gates_accept_as_the_paper_does(construction, filter, sigma):
    options = {"construction": construction, "filter": filter, "sigma": sigma, "epsilon": 0.004}
    sampler = qgibbs.compile(COMPLEX_2, 1, jumps="XZ", **options)
    accept, plan = sampler.steps[0].accept, sampler.plan
    block = accept.alpha * columns(accept.circuit(), 2)[: 2**accept.registers.outputs]
    built = dense.superoperator(block.reshape(-1, 4, 4)) / plan.rate
    literal = dict(papers_maps(filter, sigma))
    named = literal.pop(construction)
    assert (plan.construction, plan.sigma) == (construction, sigma)
    assert plan.kernel_deviation <= 0.02
    # That is a root mean square. The diagonal of a jump sits on the kink, where a series errs most.
    assert dense.norm(built - named) < 0.05 * dense.norm(named)
    assert all(
        dense.norm(built - other) > 2 * dense.norm(built - named) for other in literal.values()
    )


@pytest.mark.parametrize("construction", RESOLVING)
@pytest.mark.parametrize(
    "options",
    [{"reject": "taylor", "order": 2}, {"reject": "qsvt"}, {"evolution": "qsvt"}, {"jumps": "+-Z"}],
    ids=str,
)
def test_every_reject_and_oracle_completes_them(construction, options):
    sampler = qgibbs.compile(COMPLEX_1, 1, epsilon=0.05, construction=construction, **options)
    assert sampler.run(engine="operator").distance <= 0.05
    if "evolution" not in options:  # whose steps are too wide to simulate quickly
        assert (
            dense.distance(fixed_point_of_gates(sampler), dense.gibbs(dense.matrix(COMPLEX_1)))
            < 0.05
        )


@settings(max_examples=12)
@given(hamiltonians(), st.floats(0, 1.5), st.sampled_from(RESOLVING), st.floats(0.5, 2))
def test_a_plan_keeps_its_budget(hamiltonian, beta, construction, sigma):
    sampler = qgibbs.compile(hamiltonian, beta, construction=construction, sigma=sigma)
    result = sampler.run(engine="operator")
    distance = dense.distance(result.state, dense.gibbs(dense.matrix(hamiltonian), beta))
    assert distance + result.leak == pytest.approx(sampler.plan.budget.total, abs=1e-9)
    assert sampler.plan.budget.total <= 0.02


def test_long_labels_on_one_qubit():
    sampler = qgibbs.compile("Y0 + 0.5*Z0", 15, construction="phase-estimation", epsilon=0.05)
    assert sampler.plan.window_nodes * sampler.plan.twirl_nodes > 100
    assert sampler.run(engine="operator").distance <= 0.05


def test_local_constructions_take_a_radius_and_phase_estimation_takes_all():
    options = {"beta": 0.1, "epsilon": 0.1}
    for construction in ("fourier", "interpolated"):
        sampler = qgibbs.compile("tfim:7", construction=construction, radius=1, **options)
        assert max(len(step.sites) for step in sampler.steps) == 3
        assert sampler.run(engine="operator").distance <= 0.1
    sampler = qgibbs.compile("tfim:7", construction="phase-estimation", **options)
    assert {len(step.sites) for step in sampler.steps} == {7}
    assert sampler.run(engine="operator").distance <= 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"construction": "davies"}, "no known efficient circuit"),
        ({"construction": "inverse-metropolis"}, "no known efficient circuit"),
        ({"construction": "haar"}, "no known efficient circuit"),
        ({"construction": "classical-glauber"}, "classical chain"),
        ({"construction": "fourier", "method": "patch"}, "only the coherent"),
        ({"construction": "interpolated", "series": "integral"}, "only the coherent"),
        ({"construction": "phase-estimation", "radius": 1}, "not local"),
        ({"construction": "fourier", "sigma": 1e-4}, "raise sigma, which is 1 by default"),
        ({"construction": "phase-estimation", "sigma": 10}, "sigma"),
        ({"construction": "fourier", "sigma": -1}, "above 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        qgibbs.compile("tfim:2", 1, **options)
