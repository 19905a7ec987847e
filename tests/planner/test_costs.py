"""Plans stay as cheap as they are. Lower a figure when the planner improves."""

import pytest

import qgibbs
from qgibbs.planner.families.fused import FusedFamily
from tests.dense import COMPLEX_3

PAIR = "0.7*XY - 0.4*ZI + 0.3*IY + 0.5*YZ"


@pytest.mark.parametrize(
    ("hamiltonian", "options", "cx", "qubits"),
    [
        ("tfim:5", {}, 13_455, 11),
        ("tfim:30", {"beta": 0.3}, 19_726, 80),
        ("tfim:3", {"method": "patch"}, 435, 4),
        (PAIR, {}, 1106, 7),
        (PAIR, {"epsilon": 1e-5}, 144_542, 19),
        (PAIR, {"time": "continuous", "plain": True}, 1_126_078, 11),
        (PAIR, {"plain": True}, 9362, 7),
        (PAIR, {"order": 2}, 7658, 13),
        (PAIR, {"reject": "taylor", "order": 2}, 7454, 10),
        (PAIR, {"reject": "qsvt"}, 4562, 9),
        (PAIR, {"evolution": "qsvt"}, 65_282, 14),
        (PAIR, {"jumps": "+-"}, 2582, 11),
        (PAIR, {"time": "continuous"}, 17_058, 14),
        (PAIR, {"construction": "fourier"}, 1346, 9),
    ],
    ids=str,
)
def test_each_kind_of_plan_keeps_its_cost(hamiltonian, options, cx, qubits):
    resources = qgibbs.compile(hamiltonian, **{"beta": 1} | options).resources()
    assert resources.total_cx == pytest.approx(cx, rel=0.05)
    assert resources.qubits == qubits


@pytest.mark.parametrize("hamiltonian", ["tfim:3", COMPLEX_3], ids=range(2))
def test_the_forecast_of_a_fused_step_is_near_its_count(hamiltonian, monkeypatch):
    shares, priced = [], FusedFamily._built

    def watched(family, *arguments, **keywords):
        if (candidate := priced(family, *arguments, **keywords)) and candidate.rounds == 1:
            step = candidate.recipe.step(family.widest, family.probe.source)
            shares.append(candidate.design.gates / step.counts().cx)
        return candidate

    monkeypatch.setattr(FusedFamily, "_built", watched)
    qgibbs.compile(hamiltonian, 1)
    assert 0.88 < min(shares) <= max(shares) < 1.08
