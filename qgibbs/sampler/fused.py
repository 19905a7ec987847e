"""L and K₁ of a Pauli jump together, from one pass of the evolution there and one back.

With a qubit for each time, the jump can act between plain evolutions, so that one pass gives
Σₚ|p><p| ⊗ A(tₚ). A linear map of the times, and the same pass backwards, then give any
Σ M_qp·A(t_q)A(tₚ). That includes I, since A² = I. What the map sends to one more qubit, which the
pass does not look at, meets the jump only once, and is L.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit import quantum_info

from qgibbs.arrays import Matrix, Reals, dagger
from qgibbs.encodings import BlockEncoding, Pauli
from qgibbs.encodings.amplification import Amplified, amplification_rounds, amplifiable_alpha
from qgibbs.encodings.base import MatrixReader, Registers, split_qubits
from qgibbs.encodings.stack import Branch
from qgibbs.filters.double import DoubleSeries
from qgibbs.gates import modes
from qgibbs.gates.circuits import from_circuit, to_circuit
from qgibbs.gates.control import controlled
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import controlled_sign, controlled_x, reflect_about_zero, under_controls
from qgibbs.hamiltonians.structure import width_bound
from qgibbs.oracles.stepping import Stepped
from qgibbs.sampler.step import Step


@dataclass(frozen=True, eq=False)
class Mixer:
    """What happens to the time register. It is the same for every jump.

    Attributes:
        centre: The multiple of I about which K is expanded in D.
        excess: The typical value of L†L + K₁†K₁ − I, which K₁ is then made to give up.
    """

    series: DoubleSeries
    rate: float
    centre: float = 0.0
    excess: float = 0.0

    @property
    def reject(self) -> tuple[float, float]:
        """The a and b of K₁ = a·I − b·S⁻[D]."""
        scale = math.sqrt(1 - self.centre - self.excess)
        return scale + self.centre / 2 / scale, 1 / scale

    @cached_property
    def amplitudes(self) -> Reals:
        """Of the times, before the pass and after it."""
        sizes = np.abs(self.series.pairs).sum(axis=0) + np.abs(self.series.coefficients) / 4
        sizes += 1e-3 * sizes.max()
        return np.sqrt(sizes / sizes.sum())

    @cached_property
    def matrix(self) -> Matrix:
        """From the times to the times, and in a last row to the qubit that accepts."""
        (a, b), series, u = self.reject, self.series, self.amplitudes
        rejecting = a * np.eye(series.nodes) - b * self.rate * series.pairs / np.outer(u, u)
        return np.vstack([rejecting, math.sqrt(self.rate) * series.coefficients / u])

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
        routine = under_controls(lambda _: controlled(from_circuit(to_circuit(self.mix))), controls)
        return replace(routine, component="series")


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

    @cached_property
    def matrices(self) -> tuple[Matrix, Matrix]:
        """L and S⁻[L†L] at rate 1."""
        energies, vectors = self.evolution.spectrum
        jump = dagger(vectors) @ self.jump.matrix() @ vectors
        factors = np.exp(-1j * np.outer(energies, self.times))

        def weighed(coefficients: Matrix) -> Matrix:
            return factors.conj() * coefficients @ factors.T * jump

        rows = zip(np.eye(self.series.nodes), self.series.pairs, strict=True)
        lowered = np.sum([weighed(single) @ weighed(row) for single, row in rows], axis=0)
        accept = weighed(self.series.coefficients)
        return vectors @ accept @ dagger(vectors), vectors @ lowered @ dagger(vectors)


@dataclass(frozen=True, eq=False, repr=False)
class Fused(BlockEncoding):
    """|0> ⊗ L + |1> ⊗ K₁. After the system come the label, the times and a qubit for padding."""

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
        evolution, series, rate = self.passes.evolution, self.mixer.series, self.mixer.rate
        drift = 2 * series.nodes * evolution.error  # of one A(t)
        of_accept, of_pairs = series.errors(width_bound(evolution.hamiltonian))
        of_accept += drift * np.abs(series.coefficients).sum()
        of_pairs += 2 * drift * np.abs(series.pairs).sum()
        return math.hypot(math.sqrt(rate) * of_accept, self.mixer.reject[1] * rate * of_pairs)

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
        there = [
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
        (accept, lowered), (a, b), rate = self.passes.matrices, self.mixer.reject, self.mixer.rate
        return np.vstack([math.sqrt(rate) * accept, a * np.eye(len(accept)) - b * rate * lowered])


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
