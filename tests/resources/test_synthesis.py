from dataclasses import replace

import pytest

import qgibbs
from qgibbs.resources.cliffordt.protocols import PROTOCOLS
from qgibbs.resources.physical import _import_estimator


@pytest.fixture(scope="module")
def sampler():
    return qgibbs.compile("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1", 1, method="patch")


@pytest.mark.parametrize("sweeps", [None, 0, 10**6])
@pytest.mark.parametrize("method", ["mixed-diagonal", "mixed-fallback"])
def test_synthesis_is_inside_epsilon(sampler, sweeps, method):
    resources = sampler.resources(sweeps, synthesis=method)
    synthesis, cost = resources.synthesis, resources.clifford_t
    assert (synthesis.fits, synthesis.method) == (True, method)
    assert sampler.plan.budget.total + cost.rotations * synthesis.rotation_error <= 0.02 + 1e-15
    assert resources.error_budget["total"] == pytest.approx(
        sampler.plan.budget.total + synthesis.error
    )
    each = PROTOCOLS[method].t_gates(synthesis.rotation_error)
    assert resources.in_all.t == cost.exact_t + cost.rotations * each


def test_with_no_room_it_comes_on_top(sampler):
    plan = replace(sampler.plan, budget=replace(sampler.plan.budget, total=0.05))
    resources = replace(sampler, plan=plan).resources()
    assert not resources.synthesis.fits
    assert resources.error_budget["total"] == pytest.approx(0.0502)


@pytest.mark.needs_qdk
def test_qdk_counts_the_same_for_an_exported_step(tmp_path):
    """It is given the same error. It takes that for the diamond norm, where ours is half of it."""
    sampler, qre = qgibbs.compile("0.7*X0 Y1 - 0.4*Z0 + 0.5*Y1", 0.5), _import_estimator()
    from qdk.qre.application import OpenQASMApplication

    qgibbs.export(sampler.circuit(step=1, gates="clifford+rz"), tmp_path / "step.qasm")
    trace = OpenQASMApplication((tmp_path / "step.qasm").read_text()).get_trace()
    resources = sampler.resources()
    rotations = sampler.circuit(step=1, gates="clifford+rz").count_ops()["rz"]
    allowed = 2 * resources.synthesis.rotation_error * rotations
    laid_out = (qre.PSSPC(num_ts_per_rotation=each).transform(trace) for each in range(5, 99))
    theirs = next(each for each in laid_out if each.base_error <= allowed)
    assert theirs.resource_states[qre.instruction_ids.T] == resources.per_step[1].t
