"""L and K together, from one pass of the evolution there and one back.

A linear map of the modes between the two gives any Σ M_qp·A(t_q)A(tₚ), and also I, since a Pauli
string is its own inverse. What the map sends to further modes, which the pass does not look at,
meets the jump only once, and is L.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qgibbs.encodings import BlockEncoding
from qgibbs.encodings.amplification import Amplified, amplification_rounds
from qgibbs.encodings.base import MatrixReader, Rearranged, Registers, split_qubits
from qgibbs.filters.double import FittedFilter
from qgibbs.gates.control import flat_under_controls
from qgibbs.gates.routine import Label, Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_sign, controlled_x, on_value, reflect_about_zero
from qgibbs.hamiltonians.sector import Sector
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.sampler.mixer import Mixer, Sums
from qgibbs.sampler.passes import Passes
from qgibbs.sampler.step import Step
from qgibbs.support.arrays import Matrix


class PassDilation(BlockEncoding):
    """A dilation built from passes. Amplification repeats only its core.

    A known number of modes is occupied, so a few qubits tell whether a state is in the block.
    """

    @property
    @abstractmethod
    def watched(self) -> Sequence[int]:
        """The qubits that are all 0 just if the state is in the block, before the core or after."""

    @property
    @abstractmethod
    def ends(self) -> tuple[list[Operation], list[Operation]]:
        """The evolutions of the system before the core and after it."""

    @cached_property
    @abstractmethod
    def core(self) -> Routine: ...

    @property
    def idle_label(self) -> int | None:
        """If the mode after the label comes in occupied, it only sets this qubit. None if not."""
        return None

    def framed(self, body: list[Operation]) -> Routine:
        before, after = self.ends
        return Routine(self.registers.width, [*before, *body, *after])

    def _decompose(self, controls: int) -> Routine:
        if controls:
            return flat_under_controls(self._routine(), controls)
        return self.framed([self.core(*range(self.registers.width))])


@dataclass(frozen=True, eq=False, repr=False)
class Fused(PassDilation):
    """Σ|a, 0> ⊗ Lᵃ + |0, 1> ⊗ K. After those labels come the modes and a qubit for padding.

    Label a is a qubit for each operator but the first.

    Attributes:
        series: What the mixer's sums were fitted on. Without it they are their own target.
    """

    passes: Passes
    mixer: Mixer
    alpha: float
    series: FittedFilter | None = None

    @cached_property
    def registers(self) -> Registers:
        outputs = self.passes.size + self.mixer.accepts
        return Registers(self.passes.size, outputs, outputs + self.passes.modes + 1)

    @cached_property
    def error(self) -> float:
        """The target is a multiple of S^[f][A] above S⁻[K + K†], which is balanced."""
        evolution, sums = self.passes.evolution, self.mixer.sums
        drift = 2 * self.passes.nodes * evolution.error  # of one A(t)
        of_accept = drift * np.abs(sums.accept).sum()
        of_reject = 2 * drift * np.abs(sums.reject).sum()
        if self.series is not None:
            fitted = self.series.errors(sums.reject, width_bound(evolution.hamiltonian))
            factor = np.linalg.norm(sums.accept) / np.linalg.norm(self.series.coefficients)
            of_accept, of_reject = of_accept + factor * fitted[0], of_reject + fitted[1]
        norm = float(np.linalg.norm(np.abs(self.passes.expansion.rotated).sum(axis=1)))
        return math.hypot(norm * of_accept, norm**2 * of_reject)

    @property
    def watched(self) -> Sequence[int]:
        return self.registers.outputs, self.registers.width - 1

    @property
    def idle_label(self) -> int:
        return self.registers.outputs - 1

    @property
    def ends(self) -> tuple[list[Operation], list[Operation]]:
        opening = self.passes.routines[0](*range(self.passes.size))
        return [opening], [opening.inverse()]

    @cached_property
    def core(self) -> Routine:
        return self._core(0)

    def there_and_back(
        self, system: range, accepts: Sequence[int], modes: Sequence[int], pad: int, *outer: int
    ) -> list[Operation]:
        """From the first mode, to that one or to those that accept. No mode in, no mode out."""
        there = [self.mixer.spread(*modes), self.passes.routines[1](*system, *modes)]
        mix = self.mixer.mix(self.alpha, len(outer))
        return within(there, [mix(*outer, *modes, accepts[-1], *accepts[:-1], pad)])

    def _decompose(self, controls: int) -> Routine:
        _, system = split_qubits(controls, self.passes.size)
        core, opening = self._core(controls), self.passes.routines[0](*system)
        return Routine(core.width, within([opening], [core(*range(core.width))]))

    def _core(self, controls: int) -> Routine:
        outer, system, accepts, modes, (pad,) = split_qubits(
            controls, self.passes.size, self.mixer.accepts, self.passes.modes, 1
        )
        moves = self.there_and_back(system, accepts, modes, pad, *outer)
        body = [*within([gate("x", modes[0])], moves), *relabel(accepts, modes[0], *outer)]
        return Routine(pad + 1, body, label=Label("U", controls))

    def _matrix(self, read: MatrixReader) -> Matrix:
        size = read.size(self.passes.size)
        blocks = np.zeros((2**self.mixer.accepts, size, size), dtype=complex)
        labels = 2 ** np.arange(self.mixer.accepts + 1) // 2
        blocks[labels] = self.passes.in_qubits(self.mixer.sums.operators(self.passes))
        return blocks.reshape(-1, size)


def relabel(accepts: Sequence[int], first: int, *outer: int) -> list[Operation]:
    """Sets the last of `accepts` just if none was, and else flips the `first` mode back."""
    flip = controlled_x(len(outer) + 1)
    return [
        *(flip(*outer, each, accepts[-1]) for each in accepts[:-1]),
        flip(*outer, accepts[-1], first),
        controlled_x(len(outer))(*outer, accepts[-1]),
    ]


@dataclass(frozen=True, eq=False, repr=False)
class AmplifiedPassDilation(Amplified):
    operand: PassDilation

    def _decompose(self, controls: int) -> Routine:
        if controls:
            return Amplified(self.operand, self.rounds)._routine(controls)
        qubits, watched = range(self.registers.width), self.operand.watched
        core, reflect = self.operand.core(*qubits), reflect_about_zero(len(watched))(*watched)
        one_round = Routine(
            len(qubits), [*within([core], [reflect]), reflect, controlled_sign(0)()]
        )
        return self.operand.framed([one_round(*qubits).repeated(self.rounds), core])


@dataclass(frozen=True, eq=False, repr=False)
class Rows(Rearranged):
    """The rows of a dilation whose last `bits` outputs have a value, and `unused` more are 0."""

    value: int
    bits: int = 1
    unused: int = 0

    @cached_property
    def registers(self) -> Registers:
        registers = self.operand.registers
        return registers._replace(outputs=registers.outputs - self.bits - self.unused)

    def _decompose(self, controls: int) -> Routine:
        _, outputs, width = self.operand.registers
        ones = on_value(range(outputs - self.bits, outputs), ~self.value)
        flips = [controlled_x(controls)(*range(controls), controls + x.qubits[0]) for x in ones]
        whole = self.operand._routine(controls)(*range(controls + width))
        return Routine(controls + width, [whole, *flips])

    def _matrix(self, read: MatrixReader) -> Matrix:
        rows = np.vsplit(read(self.operand), 2**self.bits)[self.value]
        return rows[: read.size(self.registers.outputs)]


@dataclass(frozen=True, eq=False, kw_only=True)
class FusedStep(Step):
    """Its operators share their gates, so it is given whole.

    Attributes:
        whole, amplified: The dilation, and the same at alpha 1.
        branches: The last outputs, which tell the accept operator from each reject.
    """

    whole: BlockEncoding
    amplified: BlockEncoding
    branches: int

    @classmethod
    def of(cls, whole: PassDilation, jump: str, rejects: int = 1) -> FusedStep:
        """Each reject has one of the last outputs to itself."""
        unused = whole.registers.outputs - whole.registers.inputs - rejects
        reject = tuple(Rows(whole, 2**each, rejects, unused) for each in range(rejects))
        given = {"whole": whole, "amplified": amplified(whole)}
        return cls(Rows(whole, 0, rejects), reject, jump, branches=rejects, **given)

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.whole

    @cached_property
    def encoding(self) -> BlockEncoding:
        return self.amplified

    def _kraus_in(self, sector: Sector | None) -> Matrix:
        isometry = self.encoding._matrix_in(sector)
        blocks = isometry.reshape(-1, isometry.shape[1], isometry.shape[1])
        return blocks[blocks.any(axis=(1, 2))]


def amplified(whole: PassDilation) -> BlockEncoding:
    return AmplifiedPassDilation(whole, amplification_rounds(whole.alpha))


def dephasing_step(passes: Passes, probability: float) -> FusedStep:
    """Applies a Pauli string that commutes with H, which takes one time and no amplification."""
    accept, reject = np.array([[[probability**0.5]], [[0]]], dtype=complex)
    mixer = Sums(accept, reject, (1 - probability) ** 0.5).mixer(passes.expansion)
    return FusedStep.of(Fused(replace(passes, nodes=1), mixer, 1.0), passes.jump.name)
