import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import gridsynth_rz

from qgibbs import InputError
from qgibbs.resources.cliffordt import sequences
from qgibbs.resources.cliffordt.protocols import COARSEST, GRIDSYNTH, MIXED_FALLBACK, PROTOCOLS
from qgibbs.resources.cliffordt.sequences import sequence, t_gates


def miss(circuit, angle):
    return np.linalg.norm(Operator(circuit).data - RZGate(angle).to_matrix(), 2)


@pytest.mark.parametrize("error", [1e-2, 1e-4, 1e-7, 1e-11])
def test_the_model_matches_gridsynth(error):
    angles = np.random.default_rng(1).uniform(-30, 30, 20).tolist()
    found = [sequence(angle, error) for angle in angles]
    assert max(map(miss, found, angles)) <= 1.01 * error
    assert GRIDSYNTH.t_gates(error) == pytest.approx(np.mean([*map(t_gates, found)]), abs=2.5)


def test_a_rough_synthesis_does_not_spoil_a_fine_one():
    gridsynth_rz(0.3, 0.02)
    assert miss(sequence(0.3125, 1e-10), 0.3125) <= 1e-10


def test_a_wrong_sequence_is_not_passed_on(monkeypatch):
    monkeypatch.setattr(sequences, "SynthesizeRZRotations", lambda **_: lambda _: QuantumCircuit(1))
    with pytest.raises(InputError, match=r"to 0\.22 and not to 0\.001"):
        sequence(0.4321, 1e-3)


def test_an_error_below_rounding_is_refused():
    with pytest.raises(InputError, match="raise epsilon"):
        sequence(0.3, 1e-15)


@pytest.mark.parametrize("error", COARSEST * np.logspace(0, -20, 6))
def test_the_default_is_the_cheapest_and_dearer_than_two_adders(error):
    costs = {name: each.t_gates(error) for name, each in PROTOCOLS.items()}
    assert min(costs, key=costs.get) == MIXED_FALLBACK.name
    assert all(costs[name] >= 8 * (1 + each.is_unitary) for name, each in PROTOCOLS.items())
    assert costs[MIXED_FALLBACK.name] == math.ceil(0.53 * math.log2(0.5 / error) + 4.86)
