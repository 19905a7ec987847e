import numpy as np
import pytest
from qiskit.quantum_info import partial_trace
from scipy.linalg import expm

import qgibbs
from qgibbs import InputError, analyze
from qgibbs.filters.constructions import QUANTUM
from qgibbs.reference import BalancedMap, Reference
from tests import constructions as paper
from tests import dense
from tests.dense import COMPLEX_2, COMPLEX_3, COMPLEX_5, pauli


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("beta", [1, 10])
def test_the_mixing_time_is_where_the_distance_crosses_epsilon(time, beta):
    found = analyze(COMPLEX_3, beta, time=time, initial="zero", epsilon=0.01)
    balanced, gibbs = (
        BalancedMap(Reference(COMPLEX_3, beta=beta)),
        dense.gibbs(dense.matrix(COMPLEX_3), beta),
    )

    def distance(start, t):
        if time == "discrete":
            whole = np.linalg.matrix_power(balanced.channel().matrix(), int(t))
        else:
            whole = expm(t * balanced.lindbladian().matrix())
        return dense.distance(dense.evolve(paper.by_rows(whole), start, 1), gibbs)

    zero, before = np.diag(np.eye(8)[0]), 1 if time == "discrete" else 1e-4
    assert distance(zero, found.mixing_time) <= 0.01 < distance(zero, found.mixing_time - before)
    assert [x.distance for x in found.history[::6]] == pytest.approx(
        [distance(zero, x.time) for x in found.history[::6]], abs=1e-9
    )
    assert found.fixed_point.distance < 1e-9
    assert found.fixed_point.energy == pytest.approx(found.energy)
    high = found.mixing_time_bounds[1]
    assert max(distance(np.diag(each), high) for each in np.eye(8)) <= 0.01


def test_the_worst_start_takes_at_least_the_lower_bound():
    """For one qubit under X, the populations relax at the gap from further than ½."""
    found = analyze("Z0", 0.1, time="continuous", construction="davies", initial="zero")
    low, high = found.mixing_time_bounds
    assert low <= found.mixing_time <= high < 1.2 * low


@pytest.mark.parametrize(
    ("hamiltonian", "jumps", "conserved"),
    [
        ("tfim:3", "X", "X0 X1 X2"),
        ("tfim:5", "X", "X0 X1 X2 X3 X4"),
        ("xxz:4", "Z", "Z0 + Z1 + Z2 + Z3"),
        ("Z0 + 0.5*X1 + Y1", "X0", "X1 + 2*Y1"),
        ("mfim:5", "X2,Z2", "the reversal of the qubits' order"),
    ],
)
def test_a_conserved_quantity_is_named(hamiltonian, jumps, conserved):
    found = analyze(hamiltonian, 1, jumps=jumps)
    assert (found.ergodic, found.conserved, found.gap) == (False, conserved, 0)
    assert found.fixed_point.distance > 0.02
    assert (found.mixing_time, found.mixing_time_bounds) == (None, None)


def test_at_infinite_temperature_jumps_reach_only_their_own_sites():
    hot, warm = (analyze("mfim:3", beta, jumps="X0,Z0") for beta in (0, 1))
    assert (hot.ergodic, hot.conserved, warm.ergodic) == (False, "Z1", True)


def test_rounding_does_not_move_what_is_conserved():
    options = {"construction": "davies", "jumps": "X0"}
    found = analyze("heisenberg:3", 0.5, time="continuous", initial="zero", **options)
    reference = Reference("heisenberg:3", beta=0.5)
    late = expm(1000 * BalancedMap(reference, **options).lindbladian().matrix())
    end = dense.evolve(paper.by_rows(late), np.diag(np.eye(8)[0]), 1)
    assert found.fixed_point.distance == pytest.approx(dense.distance(end, reference.state))


def test_a_chain_that_stalls_keeps_the_weights_of_its_start():
    gibbs, parity = dense.gibbs(dense.tfim(3)), pauli("XXX")
    sectors = [gibbs @ (np.eye(8) + sign * parity) for sign in (1, -1)]
    stalled = sum(each / each.trace() for each in sectors) / 2
    end = analyze("tfim:3", 1, jumps="X", time="continuous").fixed_point
    assert end.distance == pytest.approx(dense.distance(stalled, gibbs))
    assert end.energy == pytest.approx((stalled @ dense.tfim(3)).trace().real)


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "options"),
    [
        ("Z0 Z1", 4, {}),
        ("Z0 Z1 + Z1 Z2", 7, {"time": "continuous"}),
        ("Z0 Z1 + Z1 Z2 + 0.1*X0", 2, {"construction": "davies"}),
        ("tfim:3", 1e-12, {}),
    ],
)
def test_a_start_that_spans_few_modes_still_ends_in_the_gibbs_state(hamiltonian, beta, options):
    found = analyze(hamiltonian, beta, initial="zero", **options)
    assert found.fixed_point.distance < 1e-6
    assert 0 < found.mixing_time <= found.mixing_time_bounds[1]


@pytest.mark.parametrize("construction", QUANTUM)
def test_ergodic_jumps_stay_ergodic(construction):
    found = analyze(COMPLEX_2, 1, jumps="XZ", construction=construction)
    assert (found.ergodic, found.conserved) == (True, None)
    assert found.fixed_point.distance < 1e-10


def test_a_gap_below_rounding_is_not_taken_for_a_symmetry():
    found = analyze("tfim:4,h=0", 30)
    assert (found.gap, found.ergodic, found.conserved) == (0, True, None)
    assert "rounding cannot tell" in found.notes[0]
    assert analyze("tfim:4,h=0", 30, initial="zero").fixed_point is None
    assert analyze("tfim:4,h=0", 30, construction="classical-glauber").ergodic is None


def test_the_decay_is_what_a_partial_trace_leaves():
    h, found = dense.matrix(COMPLEX_5), analyze(COMPLEX_5, 1, jumps="XZ", rate=0.5)
    assert (found.jump, [each.sites for each in found.decay]) == ("X4", [1, 3, 5])
    accept = 0.5**0.5 * dense.reweigh(h, pauli("XIIII"))
    reject = dense.reject(h, dense.gram(accept)) - np.eye(32)
    for share, operator in [(found.decay[1].accept, accept), (found.decay[1].completion, reject)]:
        kept = np.linalg.norm(partial_trace(operator, [2, 3]).data) / 2 / np.linalg.norm(operator)
        assert share == pytest.approx((1 - kept**2) ** 0.5)
    assert found.decay[2][2:] == (0, 0)


def test_phase_estimation_and_davies_are_not_local():
    def beyond(construction):
        return analyze("tfim:4", 0.2, jumps="Z2", construction=construction).decay[1].accept

    assert max(map(beyond, ["coherent", "fourier", "interpolated"])) < 0.01
    assert min(map(beyond, ["phase-estimation", "davies"])) > 0.1


@pytest.mark.parametrize(
    ("hamiltonian", "options", "message"),
    [
        ("tfim:12", {"engine": "dense"}, "up to 11 qubits"),
        ("tfim:11", {"time_limit": 5, "engine": "dense"}, "use fewer qubits"),
        ("tfim:6", {"time_limit": 2, "construction": "davies"}, "over the time limit"),
        ("tfim:2", {"rate": 1e200, "time": "continuous"}, "nearer to 1"),
        ("tfim:2", {"time": "both"}, "discrete, continuous"),
        ("tfim:2", {"epsilon": 2}, "impossible"),
        ("tfim:2", {"rate": -1, "time": "continuous"}, "above 0"),
    ],
)
def test_refusals(hamiltonian, options, message):
    with pytest.raises(InputError, match=message):
        qgibbs.analyze(hamiltonian, 1, **options)
