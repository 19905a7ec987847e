"""Fused steps of the constructions that resolve the energy."""

import numpy as np
import pytest

import qgibbs
from qgibbs.reference import BalancedMap, Reference
from tests import dense
from tests.dense import COMPLEX_2
from tests.readings import kraus

CONSTRUCTIONS = ["fourier", "interpolated", "phase-estimation"]


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_the_gates_accept_as_the_construction_does_and_not_as_the_coherent_one(construction):
    sampler = qgibbs.compile(COMPLEX_2, 1.5, construction=construction)
    step, reference = sampler.steps[0], Reference(COMPLEX_2, beta=1.5)
    assert sampler.plan.fused
    assert sampler.plan.kernel_deviation <= 0.05
    simulated = kraus(step.circuit(), 2)
    expected = step.encoding.matrix().reshape(-1, 4, 4)
    assert np.allclose(simulated[: len(expected)], expected, atol=1e-9)
    accepted = dense.superoperator(simulated[: sampler.plan.twirl_nodes]) / sampler.plan.rate

    def miss(name):
        named = dense.superoperator(BalancedMap(reference, "X0", construction=name).kraus())
        return np.linalg.norm(accepted - named) / np.linalg.norm(named)

    assert miss(construction) < min(0.1, miss("coherent") / 2)
    assert sampler.run(engine="aer").distance <= 0.02


@pytest.mark.parametrize("construction", CONSTRUCTIONS)
@pytest.mark.parametrize(
    "options", [{"time": "continuous"}, {"order": 2}, {"jumps": "+-Z"}], ids=str
)
def test_a_twirl_goes_around_any_fused_step(construction, options):
    sampler = qgibbs.compile("0.6*X0 + 0.9*Y0 - Z0", 1, construction=construction, **options)
    step = sampler.steps[0]
    expected = step.encoding.matrix().reshape(-1, 2, 2)
    assert sampler.plan.fused
    assert np.allclose(kraus(step.circuit(), 1)[: len(expected)], expected, atol=1e-9)
    assert sampler.run(engine="operator").distance <= 0.02
