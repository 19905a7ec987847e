"""The evolutions that fused steps are offered, against the Gibbs states of their gates."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm, logm

import qgibbs
from qgibbs.api import DEFAULTS, problem_of
from qgibbs.hamiltonians import load
from qgibbs.oracles.formulas import PROCESSED
from qgibbs.oracles.product_formula import GivenFormula
from qgibbs.planner.designs.fractions import fit_formula
from qgibbs.planner.designs.legs import Legs, stepped
from qgibbs.planner.parsing import parse_options
from tests import dense
from tests.dense import COMPLEX_3
from tests.readings import columns, fixed_point_of_gates

OBJECTIVE = parse_options(DEFAULTS | {"time_limit": 60.0}, DEFAULTS).objective


def probe_of(hamiltonian, **options):
    return problem_of(load(hamiltonian), 1.0, DEFAULTS | options).probe(6)


def legs_of(probe, *arguments):
    return list(Legs(probe, probe.neighbourhoods.distinct[0], OBJECTIVE).between(*arguments))


def bias_of_gates(simulator, step):
    size = simulator.hamiltonian.num_qubits
    forwards = columns(stepped(simulator, step).circuit(), size + 1)[2**size :, 2**size :]
    state = expm(-1j * logm(forwards) / step)
    return dense.distance(state / state.trace(), dense.gibbs(dense.matrix(simulator.hamiltonian)))


@pytest.mark.parametrize("hamiltonian", [COMPLEX_3, "mfim:4", dense.random_chain(4, seed=1)])
def test_each_leg_is_finer_than_the_last_and_has_the_bias_that_is_forecast(hamiltonian):
    probe = probe_of(hamiltonian)
    legs = legs_of(probe, 0.3, 0.03, 3e-7)
    biases = [leg.bias for leg in legs]
    assert biases == sorted(biases, reverse=True)
    assert biases[0] <= 0.03
    assert biases[-1] <= 3e-7 < biases[-2]
    for leg in legs:
        measured = bias_of_gates(probe.source.simulator(leg.tuning), leg.tuning.step)
        assert measured == pytest.approx(leg.bias, rel=0.2, abs=1e-11)


@pytest.mark.parametrize(("bias", "stages"), [(1e-4, 3), (1e-5, 4), (1e-6, 5)])
def test_a_few_stages_reach_a_small_bias(bias, stages):
    (leg,) = legs_of(probe_of(COMPLEX_3), 0.3, bias, bias)
    assert (len(leg.tuning.formula.kernel), leg.tuning.step) == (stages, 0.3)


def test_a_fit_to_one_region_also_serves_another_with_other_terms():
    ising = [("ZZ", [n, n + 1], 1) for n in range(8)] + [("X", [n], 1) for n in range(8)]
    exchange = [(2 * letter, [n, n + 1], 0.6) for n in range(8, 15) for letter in "XYZ"]
    system = problem_of(SparsePauliOp.from_sparse_list(ising + exchange, 16), 1.0, DEFAULTS)
    general = PROCESSED[2]
    fitted = fit_formula(system.around(3, 6), general, 0.25).formula
    for centre, gain in [(3, 4), (13, 1)]:
        part = system.around(centre, 5).hamiltonian
        before, after = (
            bias_of_gates(GivenFormula(part, 0.25, x), 0.25) for x in (general, fitted)
        )
        assert after < before / gain


def test_a_staggered_fit_on_the_probe_serves_a_longer_piece_of_the_chain():
    probe = probe_of("mfim:30")
    (leg,) = legs_of(probe, 0.2, 2e-5, 2e-5)
    assert leg.tuning.formula.costs[0] == 2
    assert bias_of_gates(probe.source.simulator(leg.tuning, load("mfim:7")), 0.2) < 2 * leg.bias


def test_a_chain_is_not_staggered_if_another_part_of_the_system_cannot_be():
    ising = [("ZZ", [n, n + 1], 1) for n in range(8)] + [("X", [n], 1) for n in range(9)]
    probe = probe_of(SparsePauliOp.from_sparse_list([*ising, ("YY", [8, 9], 0.1)], 10))
    formulas = [leg.tuning.formula for leg in legs_of(probe, 0.2, 0.03, 1e-5)]
    assert not any(each and each.stagger for each in formulas)


def test_commuting_terms_need_one_step_of_strang():
    (leg,) = legs_of(probe_of("Z0 Z1 - 0.5*Z1"), 0.5, 1e-6, 1e-7)
    assert (leg.tuning.step, leg.tuning.order, leg.tuning.formula) == (0.5, 2, None)


def test_plain_steps_get_only_the_standard_formulas():
    legs = legs_of(probe_of(COMPLEX_3, plain=True), 0.3, 0.03, 1e-5)
    assert {(leg.tuning.formula, leg.tuning.optimised) for leg in legs} == {(None, False)}


@pytest.mark.parametrize("scale", [1e-9, 300])
def test_extreme_temperatures_give_finite_forecasts(scale):
    legs = legs_of(probe_of(scale * load(COMPLEX_3)), min(1.0, 0.5 / scale), 0.03, 1e-6)
    assert legs
    assert np.isfinite([leg.bias for leg in legs]).all()


@pytest.mark.parametrize("hamiltonian", ["0.9*Z0 Y1 + 0.8*Y0 - X1 + 0.5*Y1", dense.COMPLEX_2])
def test_the_gates_of_a_tight_plan_have_the_gibbs_state_as_their_fixed_point(hamiltonian):
    sampler = qgibbs.compile(hamiltonian, 1, epsilon=1e-3)
    gibbs = dense.gibbs(dense.matrix(sampler.hamiltonian))
    assert dense.distance(fixed_point_of_gates(sampler), gibbs) < 1e-3


def test_a_fit_that_becomes_exact_in_the_cold_does_not_break_down():
    assert qgibbs.compile("tfim:2", 20).plan.verdict == "verified"
