"""A fused step at a random time, for the constructions that resolve the energy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.gates.routine import Operation, Routine, within
from qgibbs.gates.synthesis import controlled_x, index_qubits, prepare
from qgibbs.oracles.stepping import Stepped
from qgibbs.sampler.fused import FusedStep
from qgibbs.support.arrays import Matrix, Reals, dagger


def twirled_step(
    step: FusedStep, evolution: Stepped, probabilities: Reals, *, two_sided: bool
) -> FusedStep:
    """Each time has its own K, which completes its own L.

    If `two_sided`, a jump becomes e^{−iHt}Le^{−iHt}. Whatever else happens is only moved in time.
    """

    def twirled(operand: BlockEncoding, *, negated: bool, branches: int = 0) -> Twirled:
        return Twirled(operand, evolution, probabilities, negated, branches)

    # The branch qubits of a jump have the opposite parity to those of the rejects.
    rejected = (step.branches - len(step.reject) + 1) % 2
    whole, amplified = (
        twirled(each, negated=two_sided and bool(rejected), branches=two_sided * step.branches)
        for each in (step.whole, step.amplified)
    )
    accept = twirled(step.accept, negated=two_sided)
    reject = tuple(twirled(each, negated=False) for each in step.reject)
    return replace(step, accept=accept, reject=reject, whole=whole, amplified=amplified)


@dataclass(frozen=True, eq=False, repr=False)
class Twirled(Rearranged):
    """Σⱼ √pⱼ|j> ⊗ e^{iHtⱼ}Ve^{−iHtⱼ}. The label j comes first, before V's own.

    Attributes:
        negated: Whether j is complemented after V, which negates the time of the second evolution.
        branches: It is complemented once more for each of so many last outputs of V that is 1.
    """

    evolution: Stepped
    probabilities: Reals
    negated: bool
    branches: int

    @cached_property
    def registers(self) -> Registers:
        (inputs, outputs, width), clock = self.operand.registers, index_qubits(self.evolution.nodes)
        return Registers(inputs, outputs + clock, width + clock)

    @cached_property
    def error(self) -> float:
        return self.operand.error + 2 * self.evolution.error * (self.alpha + self.operand.error)

    def _decompose(self, controls: int) -> Routine:
        size, outputs, width = self.operand.registers
        outer, system, clock, label, ancillas = split_qubits(
            controls, size, index_qubits(self.evolution.nodes), outputs - size, width - outputs
        )
        core: list[Operation] = [
            self.operand._routine(controls)(*outer, *system, *label, *ancillas)
        ]
        for each in clock:
            core += [controlled_x(controls)(*outer, each)] * self.negated
            branches = label[len(label) - self.branches :]
            core += [controlled_x(controls + 1)(*outer, branch, each) for branch in branches]
        choose = prepare(tuple(self.probabilities), controls)(*outer, *clock)
        evolve = self.evolution._routine()(*system, *clock)
        return Routine(ancillas.stop, [choose, *within([evolve], core)])

    def _matrix(self, read: MatrixReader) -> Matrix:
        (_, vectors), factors = self.evolution.spectrum, self.evolution.factors.T
        blocks = read(self.operand).reshape(2**self.branches, -1, 1, *vectors.shape)
        is_negated = (np.bitwise_count(np.arange(len(blocks))) + self.negated) % 2
        before = np.sqrt(self.probabilities)[:, None] * factors
        before = np.array([before, before[::-1]])[is_negated, None, :, None, :]
        moved = factors.conj()[:, :, None] * (dagger(vectors) @ blocks @ vectors) * before
        return np.asarray(vectors @ moved @ dagger(vectors)).reshape(-1, len(vectors))
