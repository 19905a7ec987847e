"""Random channels on modes, along a line and against their sums of Majoranas."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus

from qgibbs.execution.modes_on_line import ModesOnLine
from qgibbs.hamiltonians import load
from qgibbs.hamiltonians.modes import Modes
from qgibbs.problem.space import Space
from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.layers import layers_of
from qgibbs.simulation.mpdo.modes import changes_parity, line_of
from qgibbs.simulation.mpdo.reading import TrainReading, as_train
from qgibbs.simulation.mpdo.train import Accuracy, applied
from tests import dense, fermions

EXACT = Accuracy(1e-24, 256)
# The modes of each channel, and whether its second operator is odd.
CHANNELS = [((3, 5), 1), ((0, 1), 1), ((2, 4), 0), ((2, 4), 1), ((4, 5), 0), ((5,), 1), ((1, 3), 1)]


@pytest.fixture(scope="module")
def case():
    """The channels, a state that does not commute with the parity, and its image."""
    random, channels = np.random.default_rng(0), []
    start = expected = dense.gibbs(dense.matrix(dense.random_chain(6, 1)))
    for modes, is_odd in CHANNELS:
        size = 2 ** len(modes)
        odd = np.bitwise_count(np.arange(size)) % 2
        kraus = random.normal(size=(2, size, size, 2)) @ [1, 1j]
        kraus *= [odd[:, None] == odd, odd[:, None] == odd ^ is_odd]
        levels, vectors = np.linalg.eigh(dense.gram(kraus[0]) + dense.gram(kraus[1]))
        kraus = kraus @ (vectors / np.sqrt(levels)) @ vectors.conj().T
        channels.append(KrausMap(kraus, modes, is_gathered=modes not in [(0, 1), (4, 5)]))
        expected = dense.apply([fermions.lifted(x, modes, 6) for x in kraus], expected)
    return channels, start, expected


def test_a_train_carries_the_string_to_the_end_of_the_line(case):
    channels, start, expected = case
    line = line_of(load("X0 X5 + Z1 Z4"), Space(Modes.spinless(6)))
    state = as_train(start, range(6), EXACT)
    for layer in layers_of(channels, line, EXACT.cutoff, lambda _: None):
        state = applied(layer.operator, state, EXACT)
    assert dense.distance(TrainReading(state).state_at(line.positions), expected) < 1e-9


def test_a_ladder_of_parities_stands_for_the_string(case):
    channels, start, expected = case
    modes = ModesOnLine(circuit := QuantumCircuit(6), range(6))
    for each in channels:
        channel, is_odd = Kraus(list(each.kraus)).to_instruction(), changes_parity(each.kraus)
        modes.append(
            channel, each.sites, is_gathered=each.is_gathered, is_odd=is_odd and each.is_gathered
        )
    modes.restore()
    assert dense.distance(DensityMatrix(start).evolve(circuit).data, expected) < 1e-9
