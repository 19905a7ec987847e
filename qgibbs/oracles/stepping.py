"""Oracles for which every evolution is a power of one unitary step."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from qiskit.quantum_info import PauliList
from scipy.linalg import schur

from qgibbs.encodings.base import BlockEncoding, Registers, Unitary, split_qubits
from qgibbs.encodings.gqsp import Processed, Signal
from qgibbs.errors import require_positive
from qgibbs.gates.routine import Operation, Routine, gate, within
from qgibbs.gates.synthesis import index_qubits, under_controls
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.oracles.base import Evolution, Simulator
from qgibbs.polynomials import Laurent
from qgibbs.support.arrays import Matrix, Reals, dagger


class SteppingSimulator(Simulator):
    """A chain built on powers of one unitary is balanced for its effective Hamiltonian.

    So the error of the step shifts the fixed point once, and does not add up along the chain.
    """

    def __init__(self, hamiltonian: HamiltonianLike, max_step: float) -> None:
        require_positive("max_step", max_step)
        super().__init__(hamiltonian)
        self._max_step = max_step

    def _steps(self, spacing: float) -> int:
        return steps_within(spacing / 2, self._max_step)

    def _function(self, polynomials: tuple[Laurent, ...], period: float) -> BlockEncoding:
        return Processed(_Directed(self.under_register(2 * math.pi / period, 2)), polynomials)


@dataclass(frozen=True, eq=False, repr=False)
class Stepped(Evolution, Unitary):
    """Time qubit b runs 2ᵇ·`steps` steps forwards if it is 1 and backwards if it is 0."""

    steps: int

    @property
    def step(self) -> float:
        """The time that one step covers."""
        return self.spacing / 2 / self.steps

    @cached_property
    def error(self) -> float:
        return min(2.0, (self.nodes - 1) * self.steps * self._step_error())

    @cached_property
    def spectrum(self) -> tuple[Reals, Matrix]:
        triangle, vectors = schur(self._step_matrix(), output="complex")
        # The step fixes an energy up to multiples of 2π/step: take the one nearest to <H>, or to
        # <H> plus a constant if the step has a global phase.
        terms, sector = self.hamiltonian, self._sector
        hamiltonian = sector.matrix(terms) if sector else terms.to_matrix(sparse=True)
        expected = (vectors.conj() * (hamiltonian @ vectors)).sum(axis=0).real
        phases = np.diag(triangle) * np.exp(1j * expected * self.step)
        common = np.angle(phases.sum())
        return expected - (common + np.angle(phases * np.exp(-1j * common))) / self.step, vectors

    @cached_property
    def factors(self) -> Matrix:
        return np.exp(-1j * np.outer(self.spectrum[0], self.times))

    def _decompose(self, controls: int) -> Routine:
        call = under_controls(self._stretches, controls)(*range(controls + self.num_qubits))
        return self._query(len(call.qubits), [call], controls)

    @cached_property
    def _switched(self) -> Routine:
        """It goes back by that first time, so that only a few steps need a control."""
        (switch,), system, clock = split_qubits(
            1, self.hamiltonian.num_qubits, index_qubits(self.nodes)
        )
        back = replace(self, nodes=2)._stretches(True)(switch, *system, clock[-1]).inverse()
        body = [self._stretches(False)(*system, *clock), *within([gate("x", switch)], [back])]
        return self._query(clock.stop, body, 1)

    def _pass(self, jump: PauliList, legs: int) -> tuple[Routine, list[Routine]]:
        """Plain evolutions between the times of a grid that are `steps` steps apart.

        The opening goes back by half of all steps, rounded down; then each leg goes forward. They
        are right only if just the strings of `jump` come between them, and all is undone later.
        """
        lengths = [self.steps * legs // 2, *[self.steps] * legs]
        opening, *rest = (
            Routine(
                self.hamiltonian.num_qubits,
                body,
                oracle="evolution" if length else None,
                evolution_time=length * self.step,
                component="evolution",
            )
            for body, length in zip(self._legs(jump, legs), lengths, strict=True)
        )
        return opening, rest

    def _as_passed(self, jump: Matrix) -> Matrix:
        """What an operator between the legs of a pass amounts to, in the basis of `spectrum`."""
        _, vectors = self.spectrum
        return dagger(vectors) @ (jump @ vectors)

    @abstractmethod
    def _legs(self, jump: PauliList, count: int) -> list[list[Operation]]:
        """The gates of the opening, and then of each leg."""

    @abstractmethod
    def _plain(self, steps: int) -> Routine:
        """So many steps forwards, one or more, with no time register."""

    @abstractmethod
    def _step_error(self) -> float: ...

    @abstractmethod
    def _step_matrix(self) -> Matrix: ...

    @abstractmethod
    def _stretches(self, controlled: bool) -> Routine: ...


def steps_within(time: float, max_step: float) -> int:
    return max(1, math.ceil(time / max_step * (1 - 1e-12)))


def stepped(formula: Simulator, time: float) -> Stepped:
    """Forwards or backwards for this time. Fused steps are not built on qubitization."""
    return cast(Stepped, formula.under_register(2 * time, 2))


@dataclass(frozen=True, eq=False)
class _Directed(Signal):
    """Under one time qubit an evolution is diag(e^{iHτ/2}, e^{−iHτ/2}) as it stands."""

    evolution: Evolution

    @property
    def registers(self) -> Registers:
        return Registers(*3 * [self.evolution.hamiltonian.num_qubits])

    @property
    def error(self) -> float:
        return 2 * self.evolution.error

    @property
    def steps(self) -> tuple[Routine, Routine]:
        return self.evolution._routine(), self.evolution._routine()

    @property
    def eigensystem(self) -> tuple[Reals, Matrix]:
        energies, vectors = self.evolution.spectrum
        return energies * self.evolution.spacing, vectors
