"""Accept operators that keep a time register as their label, and so resolve the energy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.filters import Series
from qgibbs.filters.resolving import Twirl, Window
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import (
    controlled_sign,
    controlled_x,
    diagonal,
    index_qubits,
    multiplexed_ry,
    prepare,
    under_controls,
)
from qgibbs.oracles.base import Simulator
from qgibbs.sampler.conjugated import Conjugated
from qgibbs.sampler.reweigh import reweigh
from qgibbs.support.arrays import Indices, Matrix, Reals


@dataclass(frozen=True)
class Acceptance:
    """How a jump becomes the dilation of a balanced map.

    A series alone is the coherent construction, and with a twirl the interpolated one. A window is
    the operator Fourier transform, and with a twirl the two-sided one of phase estimation.

    Attributes:
        deviation: Of its filter and its twirl together from the construction's kernel.
    """

    filter: Series | Window
    twirl: Twirl | None = None
    deviation: float = 0.0

    @property
    def registers(self) -> list[Series | Window | Twirl]:
        return [self.filter, *filter(None, [self.twirl])]

    def of(self, jump: BlockEncoding, formula: Simulator) -> BlockEncoding:
        if isinstance(self.filter, Series):
            accept = reweigh(jump, self.filter, formula)
        else:
            evolution = formula.under_register(self.filter.spacing, self.filter.nodes)
            accept = Transformed(
                Timed(jump, evolution, self.filter.amplitudes), self.filter.weights
            )
        if self.twirl is None:
            return accept
        evolution = formula.under_register(self.twirl.spacing, self.twirl.nodes)
        amplitudes = np.sqrt(self.twirl.probabilities) + 0j
        return Timed(accept, evolution, amplitudes, two_sided=isinstance(self.filter, Window))


@dataclass(frozen=True, eq=False, repr=False)
class Timed(Conjugated):
    """Σⱼ aⱼ|j> ⊗ e^{iHtⱼ}Ae^{−iHtⱼ} for amplitudes of norm 1. The label j follows A's own.

    If `two_sided`, the register is complemented between the evolutions, which negates its time:
    the label −t then holds e^{−iHt}Ae^{−iHt}.
    """

    amplitudes: Matrix
    two_sided: bool = False

    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, _ = self.operand.registers
        return Registers(inputs, outputs + self._clock, outputs + self._clock + sum(self._ancillas))

    @cached_property
    def alpha(self) -> float:
        return self.operand.alpha * self.evolution.alpha**2

    @cached_property
    def error(self) -> float:
        drift = self.evolution.error * (1 + self.evolution.alpha)
        return (
            drift * (self.operand.alpha + self.operand.error)
            + self.evolution.alpha**2 * self.operand.error
        )

    def _decompose(self, controls: int) -> Routine:
        outer, data, clock, shared, signals, flags = split_qubits(
            controls, self.operand.registers.outputs, self._clock, *self._ancillas
        )
        evolve, core = self._parts(outer, data, clock, shared, signals, flags)
        negate = [controlled_x(controls)(*outer, each) for each in clock if self.two_sided]
        choose = [
            prepare(tuple(np.abs(self.amplitudes) ** 2), controls)(*outer, *clock),
            diagonal(tuple(np.angle(self.amplitudes)), controls)(*outer, *clock),
        ]
        return Routine(flags.stop, [*choose, *within([evolve], [*core, *negate])])

    def _matrix(self, read: MatrixReader) -> Matrix:
        after = self.evolution.factors.conj().T
        before = self.amplitudes[:, None] * self.evolution.factors.T
        before = before[::-1] if self.two_sided else before
        return self._weighed(read, (after[:, :, None] * before[:, None])[:, None])


@dataclass(frozen=True, eq=False, repr=False)
class Transformed(BlockEncoding):
    """The Fourier transform of a dilation's last label, with a weight on each frequency.

    The frequencies come out with their bits reversed, which changes no channel and saves the swaps.
    """

    operand: BlockEncoding
    weights: Reals

    @cached_property
    def registers(self) -> Registers:
        return self.operand.registers._replace(width=self.operand.registers.width + 1)

    @cached_property
    def alpha(self) -> float:
        return self.operand.alpha * float(self.weights.max())

    @cached_property
    def error(self) -> float:
        return self.operand.error * float(self.weights.max())

    @cached_property
    def _frequencies(self) -> Indices:
        """By the value of the label."""
        return np.arange(len(self.weights)).reshape([2] * index_qubits(len(self.weights))).T.ravel()

    def _decompose(self, controls: int) -> Routine:
        bits, (_, outputs, width) = index_qubits(len(self.weights)), self.operand.registers
        outer, _, label, _, (flag,) = split_qubits(
            controls, outputs - bits, bits, width - outputs, 1
        )
        body: list[Operation] = [
            self.operand._routine(controls)(*range(flag)),
            under_controls(self._readout, controls)(*outer, *label, flag),
        ]
        return Routine(flag + 1, body)

    def _readout(self, controlled: bool) -> Routine:
        control, label, (flag,) = split_qubits(controlled, index_qubits(len(self.weights)), 1)
        body: list[Operation] = []
        for high in reversed(label):
            sign = controlled_sign(controlled + 1)(*control, high)
            hadamard = within([gate("ry", high, angle=-math.pi / 4)], [sign])
            body += hadamard if controlled else [gate("h", high)]
            for low in range(label.start, high):
                phases = (0.0, 0.0, 0.0, -math.pi / 2 ** (high - low))
                body.append(diagonal(phases, int(controlled))(*control, low, high))
        angles = 2 * np.arccos(self.weights[self._frequencies] / self.weights.max())
        body.append(multiplexed_ry(tuple(angles), controlled)(flag, *control, *label))
        return Routine(flag + 1, body, component="Fourier transform")

    def _matrix(self, read: MatrixReader) -> Matrix:
        block = read(self.operand)
        transformed = np.fft.fft(block.reshape(len(self.weights), -1), axis=0, norm="ortho")
        return (self.weights[:, None] * transformed)[self._frequencies].reshape(block.shape)
