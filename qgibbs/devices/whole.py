"""A passage for a line so short that its density matrix can be written out in between."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from qgibbs.execution.jobs import amplitudes
from qgibbs.execution.noise import images
from qgibbs.simulation.mpdo.train import Accuracy, Train, split
from qgibbs.simulation.mpdo.transfers import Transfer
from qgibbs.support.arrays import Indices

_CHANNEL_SECONDS, _COEFFICIENT_SECONDS = 3e-5, 8e-9


def seconds_for(channels: int, qubits: int) -> float:
    return channels * (_CHANNEL_SECONDS + _COEFFICIENT_SECONDS * amplitudes(2 * qubits))


class Whole:
    """As `Passage`, without ancillas. It is far quicker where there are many thin layers."""

    largest_bond = 1

    def __init__(self, transfers: Sequence[Transfer], positions: Indices) -> None:
        self._size = size = len(positions)
        places = (size - 1 - positions).tolist()  # a train's first tensor is the most significant
        self._transfers = [Transfer(x, tuple(places[q] for q in on)) for x, on in transfers]

    def __call__(self, state: Train, accuracy: Accuracy) -> Train:
        coefficients = reduce(partial(np.tensordot, axes=1), state.tensors).reshape(1, -1)
        image = images(coefficients, self._size, self._transfers)
        state = split(image.reshape([4] * self._size), accuracy)
        self.largest_bond = max(self.largest_bond, state.bond)
        return state

    def seconds(self, bonds: Sequence[float]) -> float:
        return seconds_for(len(self._transfers), self._size)

    def num_bytes(self, bonds: Sequence[float]) -> int:
        return int(32 * 4**self._size + 2048 * len(self._transfers))
