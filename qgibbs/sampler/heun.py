"""e^{δ𝓛} up to terms in δ³, by Heun's method: the mean of staying and of two first-order steps.

With L at rate δ and K = I − S⁻[L†L], the operators are LL/√2, LK/√2, KL/√2 and (I + KK)/2. The
reverse of each is among them, so they are balanced.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.filters.double import FittedFilter
from qgibbs.gates.routine import Label, Operation, Routine, gate, within
from qgibbs.gates.synthesis import multiplexed_ry
from qgibbs.sampler.fused import Fused, FusedStep, PassDilation, amplified, relabel
from qgibbs.sampler.mixer import Mixer, isometric_alpha
from qgibbs.sampler.passes import Passes
from qgibbs.support.arrays import Matrix


def heun_step(passes: Passes, mixer: Mixer, series: FittedFilter, jump: str) -> FusedStep:
    """Its `accept` and `reject` are those of the first-order step, which it runs twice."""
    alpha = isometric_alpha(math.sqrt((1 + mixer.norm**4) / 2))
    whole = Heun(Fused(passes, mixer, (2 * alpha**2 - 1) ** 0.25, series))
    first = FusedStep.of(whole.once, jump)
    given = {"whole": whole, "amplified": amplified(whole)}
    return FusedStep(first.accept, first.reject, jump, branches=2, **given)


@dataclass(frozen=True, eq=False, repr=False)
class Heun(PassDilation):
    """The labels of both uses come before the two qubits that say which of them rejected.

    Each use has modes and padding of its own. A last qubit chooses between staying and stepping.
    """

    once: Fused

    @cached_property
    def alpha(self) -> float:
        return math.sqrt((1 + self.once.alpha**4) / 2)

    @cached_property
    def error(self) -> float:
        return self.once.error * (2 * self.once.alpha + self.once.error) / math.sqrt(2)

    @cached_property
    def _layout(self) -> list[range]:
        labels, ancillas = self.once.mixer.accepts - 1, self.once.passes.modes + 1
        return split_qubits(self.once.passes.size, labels, labels, 2, ancillas, ancillas, 1)

    @cached_property
    def registers(self) -> Registers:
        system, _, _, rejected, *_, choice = self._layout
        return Registers(system.stop, rejected.stop, choice.stop)

    @property
    def watched(self) -> Sequence[int]:
        *_, first, second, choice = self._layout
        return first[0], first[-1], second[0], second[-1], *choice

    @property
    def ends(self) -> tuple[list[Operation], list[Operation]]:
        return self.once.ends

    @cached_property
    def core(self) -> Routine:
        system, *labels, rejected, first, second, (choice,) = self._layout
        body: list[Operation] = [gate("ry", choice, angle=2 * math.atan(self.once.alpha**2))]
        for label, flag, (*modes, pad) in zip(labels, rejected, (first, second), strict=True):
            moves = self.once.there_and_back(system, (*label, flag), modes, pad)
            body += within([gate("cx", choice, modes[0])], moves)
            body += relabel((*label, flag), modes[0])
        # A jump shows that the choice was to step. Without one, the two choices interfere.
        angles = -math.pi, -math.pi, -math.pi, -math.pi / 2
        last = multiplexed_ry(angles, False)(choice, *rejected)
        return Routine(choice + 1, [*body, last], label=Label("U"))

    def _matrix(self, read: MatrixReader) -> Matrix:
        once = read(self.once)
        size = once.shape[1]
        blocks = once.reshape(2, -1, size, size)
        twice = blocks[:, None, :, None] @ blocks[None, :, None, :] / math.sqrt(2)
        twice[1, 1, 0, 0] = twice[1, 1, 0, 0] / math.sqrt(2) + np.eye(size) / 2
        return twice.reshape(-1, size)
