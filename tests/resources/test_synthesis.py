from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import gridsynth_rz

import qgibbs
from qgibbs.resources.synthesis import t_per_rotation


@pytest.fixture(scope="module")
def sampler():
    return qgibbs.compile("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1", 1, method="patch")


@pytest.mark.parametrize("error", [1e-2, 1e-4, 1e-7, 1e-11])
def test_the_model_matches_gridsynth(error):
    counts = []
    for angle in np.random.default_rng(1).uniform(0, 2 * np.pi, 20):
        circuit = gridsynth_rz(angle, error)
        assert np.linalg.norm(Operator(circuit).data - RZGate(angle).to_matrix(), 2) <= error
        counts.append(sum(each.name in ("t", "tdg") for each in circuit.data))
    assert t_per_rotation(error) == pytest.approx(np.mean(counts), abs=2.5)


@pytest.mark.parametrize("sweeps", [None, 0, 10**6])
def test_synthesis_is_inside_epsilon(sampler, sweeps):
    resources = sampler.resources(sweeps)
    synthesis, cost = resources.synthesis, resources.in_all
    assert synthesis.fits
    assert sampler.plan.budget.total + cost.rotations * synthesis.rotation_error <= 0.02 + 1e-15
    assert resources.error_budget["total"] == pytest.approx(
        sampler.plan.budget.total + synthesis.error
    )
    assert cost.t == cost.exact_t + cost.rotations * t_per_rotation(synthesis.rotation_error)


def test_with_no_room_it_comes_on_top(sampler):
    plan = replace(sampler.plan, budget=replace(sampler.plan.budget, total=0.05))
    resources = replace(sampler, plan=plan).resources()
    assert not resources.synthesis.fits
    assert resources.error_budget["total"] == pytest.approx(0.0502)
