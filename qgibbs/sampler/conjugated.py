"""What all sums over times share: an operator between an evolution and its inverse."""

from dataclasses import dataclass

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.base import MatrixReader
from qgibbs.filters import Series
from qgibbs.gates.routine import Call, Operation
from qgibbs.gates.synthesis import controlled_x, index_qubits
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.base import Evolution
from qgibbs.oracles.stepping import Stepped
from qgibbs.support.arrays import Matrix, dagger


@dataclass(frozen=True, eq=False, repr=False)
class Conjugated(BlockEncoding):
    """An encoding with E†·A·E at its core, where E is the evolution under a time register.

    If E has signal qubits, flags record them before A. While the flags stay |0>, E's other ancillas
    are clean, and E† cannot clean them when A has not. So A uses the same ones.
    """

    operand: BlockEncoding
    evolution: Evolution

    @property
    def _ancillas(self) -> tuple[int, int, int]:
        """Beside the time register: how many are shared, signal qubits and flags."""
        own, signals = self.operand.registers, self.evolution.signals
        return max(own.width - own.outputs, self._borrowed), signals, signals

    @property
    def _borrowed(self) -> int:
        return self.evolution.registers.width - self.evolution.num_qubits - self.evolution.signals

    @property
    def _clock(self) -> int:
        return index_qubits(self.evolution.nodes)

    def _parts(
        self, outer: range, data: range, clock: range, shared: range, signals: range, flags: range
    ) -> tuple[Call, list[Operation]]:
        """E, and what goes between it and its inverse. `data` is the system and A's label."""
        size, outputs, width = self.operand.registers
        evolve = self.evolution._routine()
        record = controlled_x(len(outer) + 1)
        return evolve(*data[:size], *clock, *shared[: self._borrowed], *signals), [
            *(record(*outer, *pair) for pair in zip(signals, flags, strict=True)),
            self.operand._routine(len(outer))(*outer, *data, *shared[: width - outputs]),
        ]

    def _weighed(self, read: MatrixReader, weights: Matrix) -> Matrix:
        """A times each matrix of weights, entry by entry in the evolution's eigenbasis."""
        vectors = self.evolution.spectrum[1]
        in_eigenbasis = dagger(vectors) @ read(self.operand).reshape(-1, *vectors.shape) @ vectors
        return (vectors @ (weights * in_eigenbasis) @ dagger(vectors)).reshape(-1, len(vectors))

    def _error_with(self, series: Series) -> float:
        width, drift = width_bound(self.evolution.hamiltonian), self.evolution.error
        weight = series.alpha * self.evolution.alpha
        if isinstance(self.evolution, Stepped) and drift < 2:  # a shorter time takes fewer steps
            drift *= series._moment / series.alpha / (series.spacing * (series.nodes - 1) / 2 or 1)
        of_map = series.error(width) + 2 * weight * drift
        norm = self.operand.alpha + self.operand.error
        return of_map * norm + weight * self.evolution.alpha * self.operand.error
