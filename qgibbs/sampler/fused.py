"""L and K of a Pauli jump together, from one pass of the evolution there and one back.

With a qubit for each time, the jump can act between plain evolutions, so that one pass gives
Σₚ|p><p| ⊗ A(tₚ). A linear map of the times, and the same pass backwards, then give any
Σ M_qp·A(t_q)A(tₚ). That includes I, since A² = I. What the map sends to one more qubit, which the
pass does not look at, meets the jump only once, and is L.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from qiskit import quantum_info

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.encodings import BlockEncoding, Counts, Pauli
from qgibbs.encodings.amplification import Amplified, amplifiable_alpha, amplification_rounds
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.stack import Branch
from qgibbs.filters.double import DoubleSeries
from qgibbs.gates import modes
from qgibbs.gates.control import flat_under_controls
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_sign, controlled_x, reflect_about_zero
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.stepping import Stepped
from qgibbs.sampler.step import Step


@dataclass(frozen=True, eq=False)
class Mixer:
    """What happens to the time register. It is the same for every jump.

    Attributes:
        reject: The M of K = Σ M_qp·A(t_q)A(tₚ).
    """

    series: DoubleSeries
    rate: float
    reject: Matrix

    @cached_property
    def accept(self) -> Matrix:
        return math.sqrt(self.rate) * self.series.coefficients

    @cached_property
    def amplitudes(self) -> Reals:
        """Of the times, before the pass and after it."""
        sizes = np.abs(self._moving).sum(axis=0) + np.abs(self.accept) / 2
        sizes += 1e-3 * sizes.max()
        return np.sqrt(sizes / sizes.sum())

    @cached_property
    def matrix(self) -> Matrix:
        """From the times to the times, and in a last row to the qubit that accepts."""
        u, still = self.amplitudes, self.reject.trace() * np.eye(self.series.nodes)
        return np.vstack([still + self._moving / np.outer(u, u), self.accept / u])

    @property
    def _moving(self) -> Matrix:
        """The diagonal of M gives only a multiple of I, which any times can carry."""
        return self.reject - np.diag(self.reject.diagonal())

    @cached_property
    def rounds(self) -> int:
        return max(1, amplification_rounds(float(np.linalg.norm(self.matrix, 2))))

    @property
    def alpha(self) -> float:
        return amplifiable_alpha(self.rounds)

    @cached_property
    def spread(self) -> Routine:
        return replace(modes.isometry(self.amplitudes[:, None]), component="series")

    @cached_property
    def mix(self) -> Routine:
        return replace(modes.contraction(self.matrix / self.alpha), component="series")

    def mix_under(self, controls: int) -> Routine:
        if not controls:
            return self.mix
        return replace(flat_under_controls(self.mix, controls), component="series")


@dataclass(frozen=True, eq=False)
class Passes:
    """One jump along a grid of times, which are `evolution.steps` steps apart.

    If the grid spans an odd number of steps, its middle comes half a step late. The jump is then A
    at that time, which is as balanced as A.
    """

    jump: Pauli
    series: DoubleSeries
    evolution: Stepped

    @cached_property
    def times(self) -> Reals:
        late = self.evolution.steps * (self.series.nodes - 1) % 2
        return self.series.times + late * self.evolution.step / 2

    @cached_property
    def routines(self) -> tuple[Routine, Routine]:
        """The opening, on the system, and the pass, on the system and the times."""
        system, times = split_qubits(self.jump.num_qubits, self.series.nodes)
        string = quantum_info.PauliList(self.jump.label)
        opening, legs = self.evolution._pass(string, len(times) - 1)
        body: list[Operation] = [self.jump._routine(1)(times[0], *system)]
        for leg, time in zip(legs, times[1:], strict=True):
            body += [leg(*system), self.jump._routine(1)(time, *system)]
        return opening, Routine(times.stop, body, clock=times)

    def accept(self) -> Matrix:
        """Σ cₚA(tₚ), in the eigenbasis of the evolution."""
        return self._weights(self.series.coefficients, self.times) * self._jump

    def pairs(self, matrices: Matrix) -> Matrix:
        """Σ M_qp·A(t_q)A(tₚ) for each M of a stack, in that basis: A·A(tₚ − t_q), moved to t_q."""
        jump, nodes = self._jump, self.series.nodes
        total = matrices.trace(axis1=1, axis2=2)[:, None, None] * np.eye(len(jump), dtype=complex)
        for lag in range(1, nodes):
            later = self._weights(np.ones(1), np.array([lag * self.series.spacing])) * jump
            product, times = jump @ later, self.times[: nodes - lag]
            total += self._weights(matrices.diagonal(lag, 1, 2), times) * product
            total += self._weights(matrices.diagonal(-lag, 1, 2), times) * dagger(product)
        return total

    @cached_property
    def _jump(self) -> Matrix:
        return self.evolution._as_passed(self.jump.matrix())

    def _weights(self, coefficients: Matrix | Reals, times: Reals) -> Matrix:
        factors = np.exp(-1j * np.outer(self.evolution.spectrum[0], times))
        return factors.conj() * coefficients[..., None, :] @ factors.T


@dataclass(frozen=True, eq=False, repr=False)
class Fused(BlockEncoding):
    """|0> ⊗ L + |1> ⊗ K. After the system come the label, the times and a qubit for padding."""

    passes: Passes
    mixer: Mixer

    @cached_property
    def registers(self) -> Registers:
        size = self.passes.jump.num_qubits
        return Registers(size, size + 1, size + self.mixer.series.nodes + 2)

    @cached_property
    def alpha(self) -> float:
        return self.mixer.alpha

    @cached_property
    def error(self) -> float:
        """The target is √rate·S^[f][A] above S⁻[K + K†], which is balanced."""
        evolution, mixer = self.passes.evolution, self.mixer
        drift = 2 * mixer.series.nodes * evolution.error  # of one A(t)
        of_accept, of_reject = mixer.series.errors(mixer.reject, width_bound(evolution.hamiltonian))
        return math.hypot(
            math.sqrt(mixer.rate) * of_accept + drift * np.abs(mixer.accept).sum(),
            of_reject + 2 * drift * np.abs(mixer.reject).sum(),
        )

    def _decompose(self, controls: int) -> Routine:
        return self._opened(self._core(controls), controls)

    def _opened(self, core: Routine, controls: int) -> Routine:
        _, system = split_qubits(controls, self.registers.inputs)
        opening, _ = self.passes.routines
        return Routine(core.width, within([opening(*system)], [core(*range(core.width))]))

    def _core(self, controls: int) -> Routine:
        mixer, size = self.mixer, self.registers.inputs
        outer, system, (label,), times, (pad,) = split_qubits(
            controls, size, 1, mixer.series.nodes, 1
        )
        there: list[Operation] = [
            gate("x", times[0]),
            mixer.spread(*times),
            self.passes.routines[1](*system, *times),
        ]
        mix = mixer.mix_under(controls)(*outer, *times, label, pad)
        # Accepting has set the label and left the first time unset, which then got flipped.
        relabel = [
            controlled_x(controls + 1)(*outer, label, times[0]),
            controlled_x(controls)(*outer, label),
        ]
        return Routine(pad + 1, [*within(there, [mix]), *relabel])

    def _matrix(self, read: MatrixReader) -> Matrix:
        _, vectors = self.passes.evolution.spectrum
        (reject,) = self.passes.pairs(self.mixer.reject[None])
        both = np.array([math.sqrt(self.mixer.rate) * self.passes.accept(), reject])
        return (vectors @ both @ dagger(vectors)).reshape(-1, len(vectors))


@dataclass(frozen=True, eq=False, repr=False)
class AmplifiedFused(Amplified):
    """The opening is needed only once, and two qubits tell whether a state is in the block."""

    operand: Fused

    def _decompose(self, controls: int) -> Routine:
        _, outputs, width = self.registers
        qubits, watched = range(controls + width), (controls + outputs, controls + width - 1)
        reflect = reflect_about_zero(2, controls)(*range(controls), *watched)
        sign = controlled_sign(controls)(*range(controls))
        once = self.operand._core(0)
        there = [once(*qubits[controls:])]
        last = self.operand._core(controls) if controls else once
        one_round = Routine(len(qubits), [*within(there, [reflect]), reflect, sign])
        core = Routine(len(qubits), [one_round(*qubits).repeated(self.rounds), last(*qubits)])
        return self.operand._opened(core, controls)


@dataclass(frozen=True, eq=False, kw_only=True)
class FusedStep(Step):
    fused: Fused

    @classmethod
    def of(cls, passes: Passes, mixer: Mixer, jump: str) -> FusedStep:
        whole = Fused(passes, mixer)
        return cls(Branch(whole, 0), (Branch(whole, 1),), jump, fused=whole)

    @cached_property
    def dilation(self) -> BlockEncoding:
        return self.fused

    @cached_property
    def encoding(self) -> BlockEncoding:
        return AmplifiedFused(self.fused, self.fused.mixer.rounds)


class Parts(NamedTuple):
    """Of a step: its mixer's routines with their uses, and its legs of evolution."""

    mixer: list[tuple[Counts, int]]
    legs: int


@cache
def one_round_parts(nodes: int) -> Parts:
    """One round runs the core three times. That has the mix, within the spread and the pass."""
    any_matrix = np.eye(nodes + 1, nodes, dtype=complex)
    spread, mix = modes.isometry(any_matrix[:-1, :1]), modes.contraction(any_matrix)
    return Parts([(mix.counts, 3), (spread.counts, 6)], 6 * (nodes - 1))
