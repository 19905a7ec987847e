"""`objective` and `max_qubits`."""

import numpy as np
import pytest

import qgibbs
from qgibbs.planner.objective import TGates
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::qgibbs.ConvergenceWarning")

CHAIN = dense.random_chain(12, seed=1)


@pytest.mark.parametrize(
    ("beta", "options", "most"),
    [
        (2, {}, 0.95),
        (1, {}, 1),
        (1, {"synthesis": "mixed-diagonal", "initial": "zero"}, 1),
        (0, {}, 1),
    ],
)
def test_minimising_t_never_takes_more(beta, options, most):
    usual, lean = (
        qgibbs.compile(dense.COMPLEX_3, beta, objective=x, **options) for x in ("cx", "t")
    )
    assert lean.resources().total_t <= most * usual.resources().total_t
    assert (lean.plan.objective, lean.plan.verdict) == ("t", "verified")
    assert lean.resources().synthesis.fits
    gibbs = dense.gibbs(dense.matrix(dense.COMPLEX_3), beta)
    state = lean.run(engine="operator").state
    assert dense.distance(np.asarray(state), gibbs) + lean.resources().synthesis.error <= 0.02


def test_epsilon_is_divided_where_the_t_gates_are_fewest():
    """Against a scan of the shares, for gates that grow as the power that the planner assumes."""
    sampler, shares = qgibbs.compile(dense.COMPLEX_2, 1), np.linspace(0.7, 0.999, 300)
    found = {}
    for name in ("mixed-fallback", "mixed-diagonal"):
        program = sampler._planned.program(sampler.plan.sweeps, name)
        rotations = program.rotations * (shares / 0.99) ** -0.6
        each = program.protocol.slope * np.log2(rotations / (2 * 0.02 * (1 - shares)))
        best = shares[(rotations * (each + program.protocol.offset)).argmin()]
        found[name] = TGates.like(program).chain_share
        assert found[name] == pytest.approx(best, abs=0.02)
    assert found["mixed-diagonal"] < found["mixed-fallback"] < 0.97


@pytest.fixture(scope="module")
def free():
    return qgibbs.compile(CHAIN, 0.2, epsilon=0.3, radius=1)


def test_a_cap_changes_only_the_ancillas(free):
    with pytest.raises(
        qgibbs.InputError, match=r"max_qubits=13 is too few.*at least \d+$"
    ) as error:
        qgibbs.compile(CHAIN, 0.2, epsilon=0.3, radius=1, max_qubits=13)
    least = int(str(error.value).split()[-1])
    assert least == 12 + max(x.local.counts().qubits - len(x.sites) for x in free.steps)

    def on_the_system(circuit):
        places = ([circuit.find_bit(x).index for x in each.qubits] for each in circuit.data)
        rows = zip(circuit.data, places, strict=True)
        return [(x.name, x.params, [min(q, 12) for q in qubits]) for x, qubits in rows]

    depths = []
    for cap in (least, (least + free.resources().qubits) // 2, 10**6):
        capped = qgibbs.compile(CHAIN, 0.2, epsilon=0.3, radius=1, max_qubits=cap)
        circuit, cost = capped.circuit(1), capped.resources(1).in_all
        assert circuit.num_qubits == cost.qubits == sum(cost.registers.values()) <= cap
        assert on_the_system(circuit) == on_the_system(free.circuit(1))
        assert circuit.depth() == cost.depth
        depths.append(cost.depth)
    assert depths[0] > depths[1] > depths[2]


def test_bath_cycles_need_their_qubits():
    with pytest.raises(qgibbs.InputError, match="at least 4"):
        qgibbs.compile(dense.COMPLEX_2, 1, method="bath", max_qubits=3)
    warm = qgibbs.compile("tfim:4", 0.3, method="patch", radius=1, initial="warm", max_qubits=6)
    assert warm.resources().qubits <= 6
    assert "bath cycles" not in [each.name for each in warm.stages]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "depth"}, "choose from cx, t"),
        ({"synthesis": "fallback"}, "choose from gridsynth"),
        ({"max_qubits": 0}, "at least 1"),
        ({"max_qubits": 9.5}, "whole number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(qgibbs.InputError, match=message):
        qgibbs.compile("Z0", 1, **options)
