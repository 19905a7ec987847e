"""Circuits with ancillas on a train, against Qiskit's dense density matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    Operator,
    partial_trace,
    random_density_matrix,
    random_hermitian,
    random_quantum_channel,
)
from scipy.linalg import expm

from qgibbs.sampler.sweep import KrausMap
from qgibbs.simulation.mpdo.circuit_map import CircuitMap
from qgibbs.simulation.mpdo.reading import TrainReading, pauli_coefficients
from qgibbs.simulation.mpdo.train import Accuracy, split
from qgibbs.simulation.mpdo.transfers import Transfer, fused, transfer_matrix

EXACT = Accuracy(1e-22, 1024)


def noisy(sites, seed):
    channel = random_quantum_channel(2 ** len(sites), rank=2, seed=seed)
    return KrausMap(np.array(Kraus(channel).data), sites)


def gentle(sites, seed):
    generator = random_hermitian(2 ** len(sites), seed=seed).data
    return KrausMap(expm(-0.1j * generator)[None], sites)


def cycle(size, slices, gate=noisy):
    bonds = [*range(0, size - 1, 2), *range(1, size - 1, 2)]
    one = [*((size + x, x) for x in range(0, size, 2)), *((x, x + 1) for x in bonds)]
    return [gate(sites, seed) for seed, sites in enumerate(one * slices)]


def dense(channels, state):
    used = sorted({*range(state.num_qubits), *(q for each in channels for q in each.sites)})
    spare = len(used) - state.num_qubits
    whole = state.expand(DensityMatrix.from_int(0, 2**spare)) if spare else state
    for each in channels:
        sites = [used.index(q) for q in each.sites]
        whole = DensityMatrix(sum(whole.evolve(Operator(x), sites).data for x in each.kraus))
    return partial_trace(whole, range(state.num_qubits, len(used))) if spare else whole


def along(state, positions):
    """The Pauli coefficients, with an axis for each position."""
    return pauli_coefficients(state.data[None])[0].real.T.transpose(np.argsort(positions))


def error(train, state, positions):
    found = pauli_coefficients(TrainReading(train).marginal(range(len(positions)))[None])[0].real
    return np.linalg.norm(found - along(state, positions)) / np.linalg.norm(found)


TANGLED = [(5,), (3, 0), (1, 4, 2), (4, 5), (2,), (3, 1, 0, 2), (6,), (5, 0), (0, 2), (4, 3), (4,)]


@pytest.mark.parametrize(
    ("channels", "positions"),
    [
        (cycle(4, 2), [0, 1, 2, 3]),
        (cycle(4, 5), [3, 2, 1, 0]),
        ([noisy(sites, seed) for seed, sites in enumerate(TANGLED)], [2, 0, 3, 1]),
        ([noisy((1, 0), 0), noisy((0,), 1), noisy((0, 2), 2)], [0]),
        ([], [1, 0]),
    ],
    ids=["short cycle", "long cycle", "tangled", "one site", "nothing"],
)
def test_it_agrees_with_dense_matrices_call_after_call(channels, positions):
    circuit_map = CircuitMap(channels, np.array(positions), EXACT.cutoff)
    for seed in range(2):
        state = random_density_matrix(2 ** len(positions), seed=seed)
        image = circuit_map(split(along(state, positions), EXACT), EXACT)
        assert error(image, dense(channels, state), positions) < 1e-9


def test_what_is_dropped_tells_the_error():
    channels, positions = cycle(6, 3, gentle), np.arange(6)
    state, accuracy = DensityMatrix(np.eye(64) / 64), Accuracy(1e-7, 64)
    circuit_map = CircuitMap(channels, positions, accuracy.cutoff)
    train, dropped = split(along(state, positions), accuracy), 0.0
    for _ in range(2):
        train, state = circuit_map(train, accuracy), dense(channels, state)
        dropped += train.dropped
    assert train.bond < 64
    assert 0.1 < error(train, state, positions) / np.sqrt(dropped) < 2


def test_the_forecast_grows_with_the_slices_and_the_bonds():
    short, long = (CircuitMap(cycle(4, slices), np.arange(4), 1e-10) for slices in (2, 6))
    narrow, wide = [1, 2, 2, 2, 1], [1, 4, 16, 4, 1]
    assert 0 < short.seconds(narrow) < short.seconds(wide) < long.seconds(wide)


@pytest.mark.parametrize(("widest", "count"), [(0, 3), (3, 2), (4, 1)])
def test_fusing_keeps_the_effect(widest, count):
    groups = [(1,), (0, 1), (1, 0), (2,), (2, 1), (1,), (3, 2), (3,)]
    channels = [noisy(sites, seed) for seed, sites in enumerate(groups)]
    few = fused((Transfer(transfer_matrix(x.kraus), x.sites) for x in channels), widest)
    state, positions = random_density_matrix(16, seed=0), np.arange(4)
    image = CircuitMap(few, positions, EXACT.cutoff)(split(along(state, positions), EXACT), EXACT)
    assert len(few) == count
    assert error(image, dense(channels, state), positions) < 1e-9
