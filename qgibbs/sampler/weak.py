"""Continuous time: the coherent term, and a short stretch of e^{tL} by a weak measurement."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding, Identity, amplify, gram
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.errors import InputError, require_positive
from qgibbs.filters import Series, s
from qgibbs.gates.rotations import controlled_rz
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_x, flip_unless_zero, on_value
from qgibbs.oracles.base import Simulator
from qgibbs.sampler.reweigh import reweigh
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Matrix, dagger
from qgibbs.support.scalars import native_arguments


def coherent_term(accept: BlockEncoding, series: Series, formula: Simulator) -> BlockEncoding:
    """Encode C = i·S[L†L], the Hamiltonian term that keeps a Lindbladian balanced (Lemma 1).

    It vanishes if L†L commutes with H, as it does in a classical chain.

    Args:
        accept: The accept operator L, from `reweigh`, or a dilation of several.
        series: A series for `qgibbs.filters.s`, whatever filter L was built with.
        formula: The evolution that L was built with.

    >>> from qgibbs import encodings, filters, oracles, sampler
    >>> formula = oracles.ProductFormula("Z0", max_step=1)
    >>> glauber = filters.fit_series(filters.glauber, bandwidth=2, nodes=8)
    >>> odd = filters.fit_series(filters.s, bandwidth=2, nodes=8)
    >>> for jump in (encodings.Pauli("X"), encodings.Pauli("X") + encodings.Pauli("Z")):
    ...     term = sampler.coherent_term(sampler.reweigh(jump, glauber, formula), odd, formula)
    ...     print(f"{abs(term.matrix()).max():.3f}")
    0.000
    0.053
    """
    if series.target is not s:
        raise InputError("the coherent term needs a series for filters.s, whatever filter accepts")
    return 1j * reweigh(gram(accept), series, formula)


@native_arguments
def weak_step(
    accept: BlockEncoding, coherent: BlockEncoding, *, time: float, jump: str = ""
) -> Step:
    """Build a step of the continuous chain, e^{time·𝓛} up to terms in time² (Section 7), for

        𝓛[σ] = LσL† − ½{L†L, σ} − i[C, σ].

    The step first applies e^{−iC·time}, by amplifying I − iC·time. It then measures L weakly, so
    that the jump happens with probability time·tr(LσL†).

    Args:
        accept: The accept operator L, from `reweigh`, or a dilation of several.
        coherent: The term C from `coherent_term`, on the same qubits.
        time: The time that the step covers, at most 1/alpha² for L's alpha.
        jump: A name for the step.

    >>> from qgibbs import encodings, filters, oracles, sampler
    >>> formula = oracles.ProductFormula("Z0", max_step=1)
    >>> glauber = filters.fit_series(filters.glauber, bandwidth=2, nodes=8)
    >>> odd = filters.fit_series(filters.s, bandwidth=2, nodes=8)
    >>> accept = sampler.reweigh(encodings.Pauli("X"), glauber, formula)
    >>> step = sampler.weak_step(accept, sampler.coherent_term(accept, odd, formula), time=0.1)
    >>> print((abs(step.kraus()[0]) ** 2).round(3))  # the probabilities of going up and down
    [[0.    0.007]
     [0.053 0.   ]]
    """
    require_positive("time", time)
    if time * accept.alpha**2 > 1:
        raise InputError(
            f"a weak measurement of this L covers a time of at most {accept.alpha**-2:.3g}, not "
            f"{time:g}; lower the rate"
        )
    identity = Identity(accept.registers.inputs)
    turn, measure = amplify(identity - 1j * time * coherent), Weak(accept, time)
    stays = identity - measure.damping * gram(accept)
    return WeakStep(math.sqrt(time) * accept @ turn, (stays @ turn,), jump, whole=measure @ turn)


@dataclass(frozen=True, eq=False, kw_only=True)
class WeakStep(Step):
    """Its dilation has alpha 1 as it stands. What leaks from it is of order time²."""

    whole: BlockEncoding

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.whole


@dataclass(frozen=True, eq=False, repr=False)
class Weak(BlockEncoding):
    """|0> ⊗ √time·L + |1> ⊗ (I − damping·L†L), where the damping is about time/2.

    It runs L's unitary, turns a flag slightly if that succeeded, and undoes it if the flag stayed.
    """

    operand: BlockEncoding
    time: float

    alpha = 1.0

    @property
    def damping(self) -> float:
        return self.time / (1 + math.cos(self._angle))

    @property
    def _angle(self) -> float:
        return math.asin(math.sqrt(self.time) * self.operand.alpha)

    @cached_property
    def registers(self) -> Registers:
        inputs, outputs, width = self.operand.registers
        return Registers(inputs, outputs + 1, width + 1 + (outputs > inputs))

    @cached_property
    def error(self) -> float:
        error, alpha = self.operand.error, self.operand.alpha
        return math.hypot(math.sqrt(self.time) * error, self.damping * error * (2 * alpha + error))

    def _decompose(self, controls: int) -> Routine:
        size, outputs, width = self.operand.registers
        outer, system, label, (flag,), own, spill = split_qubits(
            controls, size, outputs - size, 1, width - outputs, int(outputs > size)
        )
        turn = controlled_rz(controls + len(own), 0, 1.0)(*outer, *own, flag)
        about_y = [*on_value(own, 0), gate("sdg", flag), gate("h", flag)]
        stayed = (*outer, flag)
        body: list[Operation] = [
            self.operand._routine(controls)(*outer, *system, *label, *own),
            controlled_x(controls)(*stayed),
            *within(about_y, [turn.repeated(1, lambda: np.array([[-2 * self._angle]]))]),
            self.operand._routine(controls + 1)(*stayed, *system, *label, *own).inverse(),
        ]
        if spill:  # what the undoing leaves at other labels is leak, and must leave the block
            body += flip_unless_zero([*stayed, *label, *spill], label)
        return Routine(spill.stop, body)

    def _matrix(self, read: MatrixReader) -> Matrix:
        accept = read(self.operand)
        stays = np.eye(accept.shape[1]) - self.damping * dagger(accept) @ accept
        return np.vstack(
            [math.sqrt(self.time) * accept, stays, np.zeros_like(accept[len(stays) :])]
        )
