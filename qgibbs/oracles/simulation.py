"""Hamiltonian simulation by the user's own circuits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.quantum_info import PauliList
from scipy.linalg import expm

from qgibbs.encodings import BlockEncoding, from_circuit
from qgibbs.encodings.base import split_qubits
from qgibbs.encodings.given import readable_matrix
from qgibbs.encodings.gqsp import opposed_steps
from qgibbs.errors import InputError, require_finite
from qgibbs.gates.routine import Operation, Routine
from qgibbs.hamiltonians import HamiltonianLike
from qgibbs.oracles.stepping import Stepped, SteppingSimulator
from qgibbs.support.arrays import Matrix
from qgibbs.support.scalars import native_arguments

Evolve = Callable[[float], QuantumCircuit | Instruction]


class Simulation(SteppingSimulator):
    """The evolution e^{−iHt} as powers of one circuit of yours.

    The circuit is controlled and inverted as needed, and each use is counted as ``"simulation"``.

    Args:
        hamiltonian: The H that the circuit simulates. If the circuit is opaque or too large to
            simulate, `matrix()` takes it to be exact for this H.
        evolve: A function that takes t ≥ 0 and returns a unitary circuit or a gate for e^{−iHt},
            global phase included. Any qubits after the system's must start and end in |0>.
        max_step: The longest t that `evolve` is asked for.
        error: A bound on how far the circuit is from e^{−iHt} in operator norm: a function of t, or
            one number for every t up to `max_step`. A plan with `step_error` needs it, and takes it
            on trust.

    >>> from qiskit.circuit.library import RZZGate
    >>> from qgibbs.oracles import Simulation
    >>> formula = Simulation("Z0 Z1", lambda t: RZZGate(2 * t), max_step=0.1)
    >>> evolution = formula.under_register(spacing=1, nodes=2)  # 5 steps in either direction
    >>> evolution.counts().queries["simulation"], round(evolution.error, 12)
    (10, 0.0)
    """

    @native_arguments
    def __init__(
        self,
        hamiltonian: HamiltonianLike,
        evolve: Evolve,
        *,
        max_step: float,
        error: float | Callable[[float], float] | None = None,
    ) -> None:
        super().__init__(hamiltonian, max_step)
        if not callable(evolve):
            raise InputError("evolve must be a function from a time to a QuantumCircuit")
        self._evolve, self._error = evolve, error
        self._stated(max_step)

    def _stated(self, time: float) -> float:
        """The bound on the circuit for this time, or 0 if there is none."""
        error = self._error(time) if callable(self._error) else self._error or 0.0
        require_finite("the error of a Simulation", error)
        if error < 0:
            raise InputError(f"the error of a Simulation must be 0 or more, not {error:g}")
        return float(error)

    def _evolution(self, spacing: float, nodes: int) -> "Repeated":
        steps, size = self._steps(spacing), self.hamiltonian.num_qubits
        circuit = self._evolve(spacing / 2 / steps)
        if isinstance(gate := circuit, Instruction):
            circuit = QuantumCircuit(gate.num_qubits, gate.num_clbits)
            circuit.append(gate, circuit.qubits, circuit.clbits)
        if not isinstance(circuit, QuantumCircuit):
            raise InputError(
                f"the evolution must return a QuantumCircuit, not a {type(circuit).__name__}"
            )
        if circuit.num_qubits < size:
            raise InputError(
                f"the evolution must act on the system's {size} qubits, not {circuit.num_qubits}"
            )
        unit = from_circuit(circuit, size, work=circuit.num_qubits - size, oracle="simulation")
        return Repeated(
            self.hamiltonian, spacing, nodes, steps, unit, self._stated(spacing / 2 / steps)
        )


@dataclass(frozen=True, eq=False, repr=False)
class Repeated(Stepped):
    unit: BlockEncoding
    stated: float = 0.0

    @cached_property
    def simulated_step(self) -> Matrix | None:
        return readable_matrix(self.unit)

    def _exact_step(self) -> Matrix:
        return expm(-1j * self.step * self.hamiltonian.to_matrix())

    def _step_matrix(self) -> Matrix:
        return self._exact_step() if self.simulated_step is None else self.simulated_step

    def _step_error(self) -> float:
        if self.simulated_step is None:
            return self.stated + self.unit.error
        return float(np.linalg.norm(self.simulated_step - self._exact_step(), 2))

    def _legs(self, jump: PauliList, count: int) -> list[list[Operation]]:
        step = self.unit._routine()(*range(self.hamiltonian.num_qubits))
        opening = step.inverse().repeated(self.steps * count // 2)
        return [[each] for each in (opening, *[step.repeated(self.steps)] * count)]

    def _plain(self, steps: int) -> Routine:
        size = self.hamiltonian.num_qubits
        return Routine(size, [self.unit._routine()(*range(size)).repeated(steps)])

    def _stretches(self, controlled: bool) -> Routine:
        size = self.hamiltonian.num_qubits
        control, system, clock = split_qubits(controlled, size, self.num_qubits - size)
        opposed = opposed_steps(self.unit._routine(1 + controlled))
        body: list[Operation] = [
            each(*control, *system, direction).inverse().repeated(self.steps * 2**bit)
            for bit, direction in enumerate(clock)
            for each in opposed
        ]
        return Routine(clock.stop, body)
